// Other programs that a test starts: clients that it runs to their end, and display servers.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "tests/support/process.hpp"
#include "tools/client/child_process.hpp"
#include "tools/client/temporary_folder.hpp"

namespace tandem::test {

using client::TemporaryFolder;
using Command = std::vector<std::string>;

/// A program whose output is kept. It ends with this object, and also if the test's process dies.
class Process {
 public:
  /// `variables` add to the test's environment.
  explicit Process(const Command& command, const Variables& variables = {});

  /// Throws if the program ends first, or if it takes minutes.
  void await(const std::function<bool()>& isReady);
  /// The exit status, or 128 plus the signal that ended it. Throws if it takes minutes.
  int wait();
  void stop() { child_->stop(); }
  /// Its stdout and stderr so far.
  std::string output() const;

 private:
  TemporaryFolder folder_;
  std::optional<client::ChildProcess> child_;
};

/// Returns what the program wrote. It must succeed, with no word from the driver or the layer.
std::string runCleanly(const Command& command, const Variables& variables,
                       const std::function<void(Process&)>& meanwhile = {});

/// An Xvfb on a display that was free.
class XServer {
 public:
  explicit XServer(const Command& extraArguments = {});

  /// A value for DISPLAY.
  const std::string& display() const { return display_; }
  void stop() { process_.stop(); }

 private:
  Process process_;
  std::string display_;
};

/// A headless Weston with a socket of its own.
class WaylandServer {
 public:
  WaylandServer();

  /// A value for WAYLAND_DISPLAY.
  std::string socket() const { return folder_.path() + "/wayland"; }
  void stop() { process_.stop(); }

 private:
  TemporaryFolder folder_;
  Process process_;
};

}  // namespace tandem::test
