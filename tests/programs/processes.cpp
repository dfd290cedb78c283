#include "tests/programs/processes.hpp"

#include <algorithm>
#include <chrono>
#include <csignal>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <memory>
#include <regex>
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

Process::Process(const Command& command, const Variables& variables) {
  const ScopedEnvironment environment{variables};
  const std::string path = folder_.path() + "/log";
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> log{std::fopen(path.c_str(), "we"),
                                                            std::fclose};
  if (!log) throw std::runtime_error{"cannot create " + path};
  // SIGTERM lets a display server remove its socket and lock file.
  child_.emplace(command, client::ChildOptions{.output = fileno(log.get()), .stopSignal = SIGTERM});
}

void Process::await(const std::function<bool()>& isReady) {
  const auto deadline = std::chrono::steady_clock::now() + 3min;
  while (true) {
    const bool isHopeless = child_->hasEnded() || std::chrono::steady_clock::now() > deadline;
    if (isReady()) return;
    if (isHopeless) throw std::runtime_error{"gave up on a program that wrote: " + output()};
    std::this_thread::sleep_for(5ms);
  }
}

int Process::wait() {
  await([this] { return child_->hasEnded(); });
  return child_->fatalSignal() != 0 ? 128 + child_->fatalSignal() : child_->exitStatus();
}

std::string Process::output() const {
  std::ostringstream text;
  text << std::ifstream{folder_.path() + "/log"}.rdbuf();
  return text.str();
}

namespace {

/// Real faults of Debian 12's programs, as the checker words them: the program, and the finding.
constexpr std::pair<const char*, const char*> knownFaults[] = {
    // Zink's first transition of a swapchain image is not chained to the acquire, it reads results
    // with no barrier to the host, it makes a texture visible only to the fragment stage, and
    // glmark2
    // makes mipmaps of a texture that it has not drawn to.
    {"glmark2", "present-unacquired: .* changes the layout"},
    {"glmark2", "host-access-barrier: .* vkCmdCopyImageToBuffer"},
    {"glmark2", "race: .* must include VERTEX_SHADER"},
    {"glmark2", "uninitialized-read: .* vkCmdBlitImage"},
    // vkd3d presents without a semaphore, and has no dependency between a clear and the next pass.
    {"vkd3d", "present-unfinished: .* layout transition"},
    {"vkd3d", "race: .* with the write of device 0 in a render pass"},
    // libplacebo's transitions are not chained to its semaphore waits.
    {"ffmpeg", "race: .* changes the layout .* on different queues"},
    // The replay's own swapchain has the first fault of Zink, and blits with no visibility.
    {"gfxrecon-replay", "present-unacquired: .* changes the layout"},
    {"gfxrecon-replay", "race: .* must include BLIT"},
};

std::string withoutKnownFaults(const Command& command, std::string output) {
  for (const auto& [program, finding] : knownFaults) {
    const auto isProgram = [name = program](const std::string& word) {
      return word.starts_with(name);
    };
    if (std::ranges::none_of(command, isProgram)) continue;
    const std::regex line{std::string{"tandem: (error: Tandem-"} + finding +
                          "|warning: \\d+ repeats).*"};
    output = std::regex_replace(output, line, "");
  }
  return output;
}

}  // namespace

std::string runCleanly(const Command& command, const Variables& variables,
                       const std::function<void(Process&)>& meanwhile) {
  selectDriver();
  Process process{command, variables};
  if (meanwhile) meanwhile(process);
  const int status = process.wait();
  std::string output = withoutKnownFaults(command, process.output());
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
