// Staying beside a program, to learn at its end whether any of its processes reported an error.
#include <fmt/core.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <stdexcept>

#include "base/log.hpp"
#include "base/report_folder.hpp"
#include "base/text_file.hpp"
#include "tools/command/commands.hpp"

namespace tandem::command {
namespace {

class TemporaryFile {
 public:
  TemporaryFile()
      : path_{std::filesystem::absolute(std::filesystem::temp_directory_path()) /
              "tandem-errors-XXXXXX"} {
    const int descriptor = mkstemp(path_.data());
    if (descriptor < 0) failWithErrno("create " + path_);
    close(descriptor);
  }
  ~TemporaryFile() { unlink(path_.c_str()); }
  TemporaryFile(const TemporaryFile&) = delete;
  TemporaryFile& operator=(const TemporaryFile&) = delete;

  const std::string& path() const { return path_; }

 private:
  std::string path_;
};

/// Returns the child's wait status. Signals that are sent to this process go on to it.
int runChild(const std::function<int()>& work) {
  sigset_t awaited;
  sigset_t before;
  sigemptyset(&awaited);
  for (const int signal : {SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2})
    sigaddset(&awaited, signal);
  // Where it is ignored, a child's status is thrown away.
  const auto inherited = std::signal(SIGCHLD, SIG_DFL);
  sigprocmask(SIG_BLOCK, &awaited, &before);

  const pid_t child = fork();
  if (child < 0) failWithErrno("start a process");
  if (child == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    std::signal(SIGCHLD, inherited);
    sigprocmask(SIG_SETMASK, &before, nullptr);
    std::exit(work());
  }
  int status = 0;
  while (waitpid(child, &status, WNOHANG) == 0) {
    siginfo_t sent{};
    const int signal = sigwaitinfo(&awaited, &sent);
    // The terminal has told the child itself.
    if (signal > 0 && signal != SIGCHLD && sent.si_code != SI_KERNEL) kill(child, signal);
  }
  return status;
}

[[noreturn]] void dieOf(int signal) {
  constexpr rlimit noCore{};
  setrlimit(RLIMIT_CORE, &noCore);
  std::signal(signal, SIG_DFL);
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, nullptr);
  raise(signal);
  std::_Exit(128 + signal);
}

}  // namespace

int supervise(const Settings& settings, const std::function<int()>& work) {
  if (const auto report = openReport(settings); !report)
    throw std::runtime_error{report.error().message};
  int status = 0;
  std::string errors;
  {
    const TemporaryFile log;
    setVariable("TANDEM_ERROR_LOG", log.path());
    status = runChild(work);
    errors = readFile(log.path());
  }
  if (!settings.errorLog.empty() && !appendToFile(settings.errorLog, errors))
    logError("cannot add to the error log " + settings.errorLog);

  const bool failed = settings.check && !errors.empty();
  if (failed) {
    const auto count = std::ranges::count(errors, '\n');
    logError(fmt::format("the checker found {} error{}{}", count, count == 1 ? "" : "s",
                         settings.reportDirectory.empty()
                             ? ""
                             : "; see " + settings.reportDirectory + "/index.html"));
  }
  if (WIFSIGNALED(status)) dieOf(WTERMSIG(status));
  return WEXITSTATUS(status) == 0 && failed ? foundErrors : WEXITSTATUS(status);
}

}  // namespace tandem::command
