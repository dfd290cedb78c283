#include "tools/cts/process.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstring>

#include "base/text_file.hpp"

namespace tandem::cts {
namespace {

constexpr size_t longestLine = 1 << 16;

}  // namespace

Descriptor::Descriptor(int number, const std::string& action) : number_{number} {
  if (number < 0) failWithErrno(action);
}

Descriptor::~Descriptor() { close(number_); }

void Descriptor::write(std::string_view bytes, const std::string& action) const {
  while (!bytes.empty()) {
    const ssize_t written = ::write(number_, bytes.data(), bytes.size());
    if (written < 0) failWithErrno(action);
    bytes.remove_prefix(written);
  }
}

Process::Process(const std::filesystem::path& program, std::vector<std::string> arguments,
                 std::string_view input) {
  const std::string action = "start " + program.string();
  arguments.insert(arguments.begin(), program);
  // Several runs share the program's folder, so none may write there.
  arguments.insert(arguments.end(),
                   {"--deqp-log-filename=/dev/null", "--deqp-log-images=disable",
                    "--deqp-log-shader-sources=disable", "--deqp-shadercache=disable"});

  const Descriptor inputFile{memfd_create("cases", MFD_CLOEXEC), action};
  inputFile.write(input, action);
  lseek(inputFile.number(), 0, SEEK_SET);
  int ends[2] = {-1, -1};
  if (pipe2(ends, O_CLOEXEC) != 0) failWithErrno(action);
  output_.emplace(ends[0], action);
  const Descriptor writingEnd{ends[1], action};
  fcntl(ends[0], F_SETFL, O_NONBLOCK);

  child_.emplace(std::move(arguments), client::ChildOptions{.input = inputFile.number(),
                                                            .output = ends[1],
                                                            .folder = program.parent_path()});
}

void Process::awaitOutput(const std::vector<const Process*>& processes) {
  std::vector<pollfd> outputs;
  for (const Process* process : processes) {
    if (process->output_) outputs.push_back({process->output_->number(), POLLIN});
  }
  // One whose output has closed is about to end.
  poll(outputs.data(), outputs.size(), outputs.size() < processes.size() ? 2 : 100);
}

bool Process::readLines(const std::function<void(std::string_view)>& take) {
  // Asked first: all that an ended process wrote is in the pipe by now.
  const bool ended = child_->hasEnded();
  char block[1 << 16];
  const ssize_t count = output_ ? read(output_->number(), block, sizeof(block)) : 0;
  if (count == 0) output_.reset();
  for (ssize_t index = 0; index < count; ++index) {
    if (block[index] == '\n') {
      take(unfinishedLine_);
      unfinishedLine_.clear();
    } else if (unfinishedLine_.size() < longestLine) {
      unfinishedLine_ += block[index];
    }
  }
  if (!ended || count > 0) return true;
  if (!unfinishedLine_.empty()) take(unfinishedLine_);
  return false;
}

std::string Process::ending() const {
  return wasKilled() ? strsignal(child_->fatalSignal())
                     : fmt::format("exit status {}", child_->exitStatus());
}

}  // namespace tandem::cts
