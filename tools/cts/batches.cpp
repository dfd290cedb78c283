#include "tools/cts/batches.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <deque>
#include <list>
#include <set>

#include "base/log.hpp"

namespace tandem::cts {
namespace {

using Clock = std::chrono::steady_clock;
using Names = std::set<std::string>;

/// Each process first builds the groups of its cases, which takes seconds for the large ones.
constexpr size_t smallestBatch = 8;
constexpr size_t largestBatch = 2000;
/// That time belongs to no case, so it has a longer limit.
constexpr double timeoutsBetweenCases = 5;
/// This many processes in a row that run nothing mean that the others would not either.
constexpr int mostFalseStarts = 3;
constexpr size_t longestMessage = 400;

/// The end of the text, which tells most about a crash, as one line of plain ASCII.
std::string tidied(std::string_view text) {
  std::string line{text.substr(text.size() - std::min(text.size(), longestMessage))};
  std::ranges::replace_if(line, [](char letter) { return letter < ' ' || letter > '~'; }, ' ');
  return line;
}

std::string oneOnEachLine(const Names& names) {
  std::string text;
  for (const std::string& name : names) text += name + '\n';
  return text;
}

/// One process, and the reading of what it prints.
class Batch {
 public:
  Batch(Names cases, const BatchOptions& options, Journal& journal)
      : waiting_{std::move(cases)},
        timeoutSeconds_{options.timeoutSeconds},
        journal_{journal},
        process_{options.deqp, {"--deqp-caselist-file=/dev/stdin"}, oneOnEachLine(waiting_)} {}

  const Process& process() const { return process_; }
  /// The cases that have no outcome yet.
  const Names& waiting() const { return waiting_; }
  bool ranAnything() const { return !last_.empty(); }
  const std::string& output() const { return output_; }

  /// False once the process has ended or overstayed.
  bool advance() {
    if (!process_.readLines([this](std::string_view line) { read(line); })) {
      if (!current_.empty() || process_.wasKilled() || !ranAnything()) {
        blame("Crash", process_.ending());
      }
      if (finished_ && process_.succeeded()) {
        while (!waiting_.empty()) conclude(*waiting_.begin(), "Missing", "deqp-vk passed it over");
      }
      return false;
    }
    const double limit = timeoutSeconds_ * (current_.empty() ? timeoutsBetweenCases : 1);
    if (secondsSinceEvent() <= limit) return true;
    blame("Timeout", fmt::format("no result after {} s", limit));
    return false;
  }

 private:
  double secondsSinceEvent() const {
    return std::chrono::duration<double>{Clock::now() - lastEvent_}.count();
  }

  void read(std::string_view line) {
    constexpr std::string_view opening = "Test case '";
    if (line.starts_with(opening) && line.ends_with("'..")) {
      const std::string name{line.substr(opening.size(), line.size() - opening.size() - 3)};
      if (waiting_.contains(name)) {
        current_ = name;
        output_.clear();
        lastEvent_ = Clock::now();
        return;
      }
    }
    if (const size_t bracket = line.find(" (", 2);
        !current_.empty() && line.starts_with("  ") && bracket != std::string_view::npos) {
      const std::string status{line.substr(2, bracket - 2)};
      if (verdictOf(status)) {
        line.remove_prefix(bracket + 2);
        if (line.ends_with(')')) line.remove_suffix(1);
        conclude(current_, status, status == "Pass" ? "" : tidied(line) + output_);
        return;
      }
    }
    if (line == "DONE!") finished_ = true;
    if (!line.empty()) output_ = tidied(fmt::format("{} | {}", output_, line));
  }

  void conclude(std::string name, const std::string& status, const std::string& message) {
    journal_.record(name, {status, secondsSinceEvent(), message});
    waiting_.erase(name);
    last_ = std::move(name);
    current_.clear();
    output_.clear();
    lastEvent_ = Clock::now();
  }

  /// A fault outside any case, as when the device is destroyed, goes to the case before it.
  void blame(const std::string& status, const std::string& cause) {
    if (!current_.empty()) {
      conclude(current_, status, cause + output_);
    } else if (ranAnything()) {
      const std::string& earlier = journal_.results().outcomes.at(last_).status;
      conclude(last_, status, fmt::format("{}, after the case gave {}{}", cause, earlier, output_));
    } else {
      output_ = cause + output_;
    }
  }

  Names waiting_;
  double timeoutSeconds_;
  Journal& journal_;
  Process process_;
  std::string current_;
  std::string last_;
  /// What else was printed since the last case began or ended.
  std::string output_;
  bool finished_ = false;
  Clock::time_point lastEvent_ = Clock::now();
};

}  // namespace

void runBatches(std::span<const std::string> cases, const BatchOptions& options, Journal& journal,
                const std::function<bool()>& goOn) {
  std::deque<Names> leftovers;
  const auto nextCases = [&] {
    Names names;
    if (!leftovers.empty()) {
      names = std::move(leftovers.front());
      leftovers.pop_front();
      return names;
    }
    // Batches shrink towards the end, so that the jobs finish together.
    const size_t share = std::clamp(cases.size() / (2 * options.jobs), smallestBatch, largestBatch);
    const auto taken = cases.first(std::min(share, cases.size()));
    cases = cases.subspan(taken.size());
    names.insert(taken.begin(), taken.end());
    return names;
  };

  std::list<Batch> running;
  int falseStarts = 0;
  while (goOn()) {
    while (running.size() < options.jobs && falseStarts < mostFalseStarts &&
           !(cases.empty() && leftovers.empty())) {
      running.emplace_back(nextCases(), options, journal);
    }
    if (running.empty()) return;

    std::vector<const Process*> processes;
    for (const Batch& batch : running) processes.push_back(&batch.process());
    Process::awaitOutput(processes);
    running.remove_if([&](Batch& batch) {
      if (batch.advance()) return false;
      if (batch.ranAnything()) {
        falseStarts = 0;
        if (!batch.waiting().empty()) leftovers.push_back(batch.waiting());
      } else {
        ++falseStarts;
        logError(fmt::format("deqp-vk stopped before it ran {}: {}", *batch.waiting().begin(),
                             batch.output()));
      }
      return true;
    });
  }
}

}  // namespace tandem::cts
