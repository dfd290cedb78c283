#include "tests/programs/processes.hpp"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <stdexcept>
#include <thread>

#include "tests/support/catch.hpp"
#include "tests/support/compare.hpp"

namespace tandem::test {
namespace {

using namespace std::chrono_literals;

/// For the servers, which never load the driver.
Variables withoutSanitizer(Variables variables = {}) {
  variables.emplace_back("LD_PRELOAD", "");
  return variables;
}

Command xvfbCommand(const Command& extraArguments) {
  Command command{"Xvfb",         "-displayfd", "1",         "-screen",   "0",
                  "2400x2000x24", "-noreset",   "-nocursor", "-nolisten", "tcp"};
  command.insert(command.end(), extraArguments.begin(), extraArguments.end());
  return command;
}

/// Xvfb writes its display's number on a line of its own once it is ready.
std::string displayIn(const std::string& output) {
  std::istringstream lines{output};
  for (std::string line; std::getline(lines, line) && !lines.eof();) {
    if (!line.empty() && line.find_first_not_of("0123456789") == std::string::npos) {
      return ":" + line;
    }
  }
  return "";
}

}  // namespace

TemporaryFolder::TemporaryFolder()
    : path_{std::filesystem::temp_directory_path() / "tandem-test-XXXXXX"} {
  if (mkdtemp(path_.data()) == nullptr) throw std::runtime_error{"cannot create " + path_};
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::vector<std::string> TemporaryFolder::files() const {
  std::vector<std::string> paths;
  for (const auto& entry : std::filesystem::directory_iterator{path_}) {
    paths.push_back(entry.path());
  }
  std::ranges::sort(paths);
  return paths;
}

Process::Process(const Command& command, const Variables& variables) {
  std::vector<char*> arguments;
  for (const std::string& word : command) arguments.push_back(const_cast<char*>(word.c_str()));
  arguments.push_back(nullptr);
  const ScopedEnvironment environment{variables};
  const int log = open((folder_.path() + "/log").c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
  // The child closes this pipe by starting the program, or else writes to it.
  int failure[2];
  if (log < 0 || pipe2(failure, O_CLOEXEC) != 0) throw std::runtime_error{"out of files"};

  id_ = fork();
  if (id_ == 0) {
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    setpgid(0, 0);
    dup2(log, STDOUT_FILENO);
    dup2(log, STDERR_FILENO);
    execvp(arguments[0], arguments.data());
    _exit(static_cast<int>(write(failure[1], "!", 1)));
  }
  close(log);
  close(failure[1]);
  char mark = 0;
  const bool started = id_ > 0 && read(failure[0], &mark, 1) == 0;
  close(failure[0]);
  if (!started) throw std::runtime_error{"cannot start " + command[0] + "; is it installed?"};
}

bool Process::hasEnded() {
  if (id_ > 0 && waitpid(id_, &status_, WNOHANG) == id_) id_ = 0;
  return id_ <= 0;
}

void Process::await(const std::function<bool()>& isReady) {
  const auto deadline = std::chrono::steady_clock::now() + 3min;
  while (true) {
    const bool isHopeless = hasEnded() || std::chrono::steady_clock::now() > deadline;
    if (isReady()) return;
    if (isHopeless) throw std::runtime_error{"gave up on a program that wrote: " + output()};
    std::this_thread::sleep_for(5ms);
  }
}

int Process::wait() {
  await([this] { return hasEnded(); });
  return WIFEXITED(status_) ? WEXITSTATUS(status_) : 128 + WTERMSIG(status_);
}

void Process::stop() {
  if (id_ <= 0) return;
  // Its whole group, since a wrapper such as faketime would leave its child behind.
  kill(-id_, SIGTERM);
  waitpid(id_, nullptr, 0);
  id_ = 0;
}

std::string Process::output() const {
  std::ostringstream text;
  text << std::ifstream{folder_.path() + "/log"}.rdbuf();
  return text.str();
}

std::string runCleanly(const Command& command, const Variables& variables,
                       const std::function<void(Process&)>& meanwhile) {
  selectDriver();
  Process process{command, variables};
  if (meanwhile) meanwhile(process);
  const int status = process.wait();
  const std::string output = process.output();
  INFO(output.substr(0, 2000));
  CHECK(status == 0);
  for (const char* complaint :
       {"tandem:", "VUID-", "Validation Error", "Validation Warning", "ERROR:"}) {
    CAPTURE(complaint);
    CHECK_FALSE(contains(output, complaint));
  }
  return output;
}

XServer::XServer(const Command& extraArguments)
    : process_{xvfbCommand(extraArguments), withoutSanitizer()} {
  process_.await([this] { return !(display_ = displayIn(process_.output())).empty(); });
}

WaylandServer::WaylandServer()
    : process_{{"weston", "--backend=headless-backend.so", "--use-pixman", "--no-config",
                "--shell=kiosk-shell.so", "--socket=wayland", "--width=500", "--height=500"},
               withoutSanitizer({{"XDG_RUNTIME_DIR", folder_.path()}})} {
  process_.await([this] { return std::filesystem::exists(socket()); });
}

}  // namespace tandem::test
