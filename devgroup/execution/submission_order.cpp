#include "devgroup/execution/submission_order.hpp"

#include <algorithm>
#include <utility>

namespace tandem::group {

bool SubmissionOrder::Cursor::precedes(uint64_t sequence) const {
  if (batches_.empty() || std::max(batches_.front(), command_) >= sequence) return false;
  return waitsFor_ == nullptr || (*waitsFor_)();
}

SubmissionOrder::Cursor& SubmissionOrder::addThread() {
  return *monitor_.inspect([&] { return &threads_.emplace_back(); });
}

uint64_t SubmissionOrder::addBatch(std::span<Cursor* const> threads, uint64_t commands) {
  return monitor_.inspect([&] {
    const uint64_t sequence = std::exchange(nextSequence_, nextSequence_ + commands + 1);
    for (Cursor* thread : threads) thread->batches_.push_back(sequence);
    return sequence;
  });
}

void SubmissionOrder::finishBatch(Cursor& thread) {
  monitor_.change([&] {
    if (!thread.batches_.empty()) thread.batches_.pop_front();
  });
}

void SubmissionOrder::waitForTurn(Cursor& thread, uint64_t sequence) {
  if (!enforced_) return;
  const bool alone = monitor_.inspect([&] {
    thread.command_ = sequence;
    return std::ranges::all_of(
        threads_, [&](const Cursor& other) { return &other == &thread || other.batches_.empty(); });
  });
  // A present belongs to no batch, and so learns of its turn only when one ends.
  if (alone) return;
  monitor_.change([] {});
  monitor_.waitUntil([&] {
    return std::ranges::none_of(threads_,
                                [&](const Cursor& other) { return other.precedes(sequence); });
  });
}

void SubmissionOrder::waitUntilSettled() {
  constexpr uint64_t longestNanoseconds = 2'000'000'000;
  const auto canRun = [](const Cursor& thread) { return thread.precedes(UINT64_MAX); };
  monitor_.waitUntil([&] { return std::ranges::none_of(threads_, canRun); }, longestNanoseconds);
}

void SubmissionOrder::waitUntil(Cursor& thread, const std::function<bool()>& ready,
                                const Wait& wait) {
  monitor_.change([&] { thread.waitsFor_ = &ready; });
  monitor_.waitUntil(ready, forever, &wait);
  monitor_.inspect([&] { thread.waitsFor_ = nullptr; });
}

}  // namespace tandem::group
