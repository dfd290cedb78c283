// Other programs that a test starts: clients that it runs to their end, and display servers.
#pragma once

#include <sys/types.h>

#include <functional>
#include <string>
#include <vector>

#include "tests/support/process.hpp"

namespace tandem::test {

using Command = std::vector<std::string>;

class TemporaryFolder {
 public:
  TemporaryFolder();
  ~TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;

  const std::string& path() const { return path_; }
  /// Whole paths, in order.
  std::vector<std::string> files() const;

 private:
  std::string path_;
};

/// It ends with this object, and also if the test's process dies.
class Process {
 public:
  /// `variables` add to the test's environment.
  explicit Process(const Command& command, const Variables& variables = {});
  ~Process() { stop(); }
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  /// Throws if the program ends first, or if it takes minutes.
  void await(const std::function<bool()>& isReady);
  /// The exit status, or 128 plus the signal that ended it. Throws if it takes minutes.
  int wait();
  void stop();
  /// Its stdout and stderr so far.
  std::string output() const;

 private:
  bool hasEnded();

  TemporaryFolder folder_;
  pid_t id_ = 0;
  int status_ = 0;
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
