// A run of deqp-vk, whose output is read line by line without blocking.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "tools/client/child_process.hpp"

namespace tandem::cts {

class Descriptor {
 public:
  /// Takes the result of a system call, and throws "cannot <action>" if that failed.
  Descriptor(int number, const std::string& action);
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor();

  int number() const { return number_; }
  void write(std::string_view bytes, const std::string& action) const;

 private:
  int number_;
};

/// Its end kills the program, and all that the program started.
class Process {
 public:
  /// Starts the program in its own folder, where it finds its data, with `input` as its stdin.
  Process(const std::filesystem::path& program, std::vector<std::string> arguments,
          std::string_view input = {});

  /// Sleeps until one of them has output, or for a moment.
  static void awaitOutput(const std::vector<const Process*>& processes);

  /// Hands over the lines that have come on stdout and stderr. False once the process has ended
  /// and there will be no more.
  bool readLines(const std::function<void(std::string_view)>& take);

  // For a process that has ended.
  bool wasKilled() const { return child_->fatalSignal() != 0; }
  bool succeeded() const { return !wasKilled() && child_->exitStatus() == 0; }
  /// Such as "exit status 3" or "Segmentation fault".
  std::string ending() const;

 private:
  std::optional<Descriptor> output_;
  std::string unfinishedLine_;
  std::optional<client::ChildProcess> child_;
};

}  // namespace tandem::cts
