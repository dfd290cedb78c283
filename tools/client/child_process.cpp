#include "tools/client/child_process.hpp"

#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <system_error>

namespace tandem::client {
namespace {

[[noreturn]] void becomeProgram(char** arguments, const ChildOptions& options) {
  // A group of its own keeps Ctrl-C from the child, which would look like a crash.
  setpgid(0, 0);
  prctl(PR_SET_PDEATHSIG, options.stopSignal);
  const rlimit noCoreFiles{0, 0};
  setrlimit(RLIMIT_CORE, &noCoreFiles);
  dup2(options.input, STDIN_FILENO);
  dup2(options.output, STDOUT_FILENO);
  dup2(options.output, STDERR_FILENO);
  // execvp alone would hand a file that is no program to the shell.
  const auto execute = std::strchr(arguments[0], '/') != nullptr ? execv : execvp;
  if (chdir(options.folder.c_str()) == 0) execute(arguments[0], arguments);
  std::perror(arguments[0]);
  _exit(127);
}

}  // namespace

ChildProcess::ChildProcess(std::vector<std::string> command, const ChildOptions& options)
    : stopSignal_{options.stopSignal} {
  std::vector<char*> arguments(command.size() + 1);
  for (size_t index = 0; index < command.size(); ++index) arguments[index] = command[index].data();

  id_ = fork();
  if (id_ < 0)
    throw std::system_error(errno, std::generic_category(), "cannot start " + command[0]);
  if (id_ == 0) becomeProgram(arguments.data(), options);
  // Both sides set the group, so that it exists whichever runs first.
  setpgid(id_, id_);
}

void ChildProcess::stop() {
  if (id_ == 0) return;
  // The child is reaped only here, so the number is still its own.
  kill(-id_, stopSignal_);
  waitpid(id_, nullptr, 0);
  id_ = 0;
}

bool ChildProcess::hasEnded() {
  if (id_ == 0) return true;
  siginfo_t info{};
  waitid(P_PID, id_, &info, WEXITED | WNOHANG | WNOWAIT);
  if (info.si_pid == 0) return false;
  (info.si_code == CLD_EXITED ? exitStatus_ : fatalSignal_) = info.si_status;
  return true;
}

}  // namespace tandem::client
