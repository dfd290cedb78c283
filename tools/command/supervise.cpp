// Staying beside a program, to learn at its end whether any of its processes used Tandem, and
// whether any reported an error.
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
#include "base/run_log.hpp"
#include "base/text_file.hpp"
#include "tools/command/commands.hpp"

namespace tandem::command {
namespace {

class TemporaryFile {
 public:
  TemporaryFile()
      : path_{std::filesystem::absolute(std::filesystem::temp_directory_path()) /
              "tandem-run-XXXXXX"} {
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
int runChild(char** program) {
  sigset_t awaited;
  sigset_t before;
  sigemptyset(&awaited);
  for (const int signal :
       {SIGABRT, SIGALRM, SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGWINCH})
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
    std::_Exit(runProgram(program));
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

void warnOfNoDevice(const Settings& settings, const char* program, std::string_view runLog) {
  if (runLogHas(runLog, RunEvent::instanceRequested)) {
    logWarning(fmt::format(
        "{} found Tandem, but created no device on it, so nothing ran there. It may have fallen "
        "back to another API for want of a conformance version (wgpu: add --conformance-version "
        "1.3.0.0), a device type (Zink with LIBGL_ALWAYS_SOFTWARE: add --device-type cpu), or an "
        "extension. See programs.md in Tandem's manual.",
        program));
    return;
  }
  // The driver would have said these.
  warnOfUnknownSettings();
  for (const std::string& warning : settings.warnings) logWarning(warning);
  logWarning(fmt::format(
      "{} never loaded Tandem and created no device on it, so nothing ran there. It may use "
      "another "
      "API unless told to use Vulkan, bring its own driver, or clear its environment or run in a "
      "sandbox. See programs.md in Tandem's manual.",
      program));
}

}  // namespace

int supervise(const Settings& settings, char** program) {
  const bool gathersErrors = settings.check || !settings.reportDirectory.empty();
  // Without a place for temporary files, a program that is only to be run still runs.
  std::error_code problem;
  if (!gathersErrors && access(std::filesystem::temp_directory_path(problem).c_str(), W_OK) != 0)
    return runProgram(program);
  if (gathersErrors) {
    if (const auto report = openReport(settings); !report)
      throw std::runtime_error{report.error().message};
  }
  int status = 0;
  std::string errors;
  std::string events;
  {
    const TemporaryFile errorLog;
    const TemporaryFile runLog;
    const char* outer = std::getenv(runLogVariable);
    const std::string outerRunLog = outer != nullptr ? outer : "";
    if (gathersErrors) setVariable("TANDEM_ERROR_LOG", errorLog.path());
    setVariable(runLogVariable, runLog.path());
    status = runChild(program);
    if (gathersErrors) errors = readFile(errorLog.path());
    // The program may have emptied the folder.
    if (std::filesystem::exists(runLog.path())) events = readFile(runLog.path());
    if (std::filesystem::exists(outerRunLog, problem)) appendToFile(outerRunLog, events);
  }
  const bool started =
      WIFSIGNALED(status) || (WEXITSTATUS(status) != 126 && WEXITSTATUS(status) != 127);
  if (started && !runLogHas(events, RunEvent::deviceCreated))
    warnOfNoDevice(settings, program[0], events);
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
