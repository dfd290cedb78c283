#include "tools/cts/batches.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <list>

#include "base/log.hpp"
#include "tools/cts/transcript.hpp"

namespace tandem::cts {
namespace {

/// Each process first builds the groups of its cases, which takes seconds for the large ones.
constexpr size_t smallestBatch = 8;
constexpr size_t largestBatch = 2000;
/// That time belongs to no case, so it has a longer limit.
constexpr double timeoutsBetweenCases = 5;
/// This many processes in a row that run nothing mean that the others would not either.
constexpr int mostFalseStarts = 3;

std::string oneOnEachLine(const Names& names) {
  std::string text;
  for (const std::string& name : names) text += name + '\n';
  return text;
}

class Batch {
 public:
  Batch(Names cases, const BatchOptions& options, Journal& journal)
      : transcript_{std::move(cases), journal},
        timeoutSeconds_{options.timeoutSeconds},
        process_{options.deqp,
                 {"--deqp-caselist-file=/dev/stdin"},
                 oneOnEachLine(transcript_.waiting())} {}

  const Process& process() const { return process_; }
  const Transcript& transcript() const { return transcript_; }

  /// False once the process has ended or overstayed.
  bool advance() {
    if (!process_.readLines([this](std::string_view line) { transcript_.read(line); })) {
      if (transcript_.isInCase() || process_.wasKilled() || !transcript_.ranAnything())
        transcript_.blame("Crash", process_.ending());
      if (process_.succeeded()) transcript_.close();
      return false;
    }
    const double limit = timeoutSeconds_ * (transcript_.isInCase() ? 1 : timeoutsBetweenCases);
    if (transcript_.secondsSinceEvent() <= limit) return true;
    transcript_.blame("Timeout", fmt::format("no result after {} s", limit));
    return false;
  }

 private:
  Transcript transcript_;
  double timeoutSeconds_;
  Process process_;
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
      const Transcript& ended = batch.transcript();
      if (ended.ranAnything()) {
        falseStarts = 0;
        if (!ended.waiting().empty()) leftovers.push_back(ended.waiting());
      } else {
        ++falseStarts;
        logError(fmt::format("deqp-vk stopped before it ran {}: {}", *ended.waiting().begin(),
                             ended.output()));
      }
      return true;
    });
  }
}

}  // namespace tandem::cts
