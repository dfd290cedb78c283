// A program in a process group of its own, which ends with this object or with this process.
#pragma once

#include <sys/types.h>

#include <csignal>
#include <string>
#include <vector>

namespace tandem::client {

struct ChildOptions {
  /// The file descriptor for the child's stdin. By default it shares this process's.
  int input = 0;
  /// The file descriptor for the child's stdout and stderr.
  int output = 1;
  /// The child's working directory.
  std::string folder = ".";
  int stopSignal = SIGKILL;
};

class ChildProcess {
 public:
  /// Looks a program without a slash up in PATH. If it cannot be run, the child writes the cause
  /// to its output and exits with status 127.
  ChildProcess(std::vector<std::string> command, const ChildOptions& options);
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;
  ~ChildProcess() { stop(); }

  /// Signals the child and all that it started, and waits for the child.
  void stop();
  bool hasEnded();

  // How the child ended by itself, once `hasEnded` says so. At most one of the two is not 0.
  int exitStatus() const { return exitStatus_; }
  int fatalSignal() const { return fatalSignal_; }

 private:
  pid_t id_ = 0;
  int stopSignal_;
  int exitStatus_ = 0;
  int fatalSignal_ = 0;
};

}  // namespace tandem::client
