// A `ByteState` for each byte of an allocation. The cost of an update follows the number of
// different states in its range, not the number of bytes.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "base/bits.hpp"
#include "checker/shadow/byte_state.hpp"
#include "devgroup/memory/byte_range.hpp"

namespace tandem::check {

using group::ByteRange;

constexpr uint32_t shadowPageBytes = 4096;
/// A bit for each byte of a page.
using PageBits = std::array<uint64_t, shadowPageBytes / 64>;

/// Calls `visit(range)` for each run of set bits of the page that starts at `start`.
template <class Visit>
void forEachRun(uint64_t start, const PageBits& bits, const Visit& visit) {
  BitRuns runs{[&](uint64_t first, uint64_t count) { visit(ByteRange{start + first, count}); }};
  for (const uint64_t word : bits) runs.add(word);
  runs.finish();
}

/// Calls `visit(word, bits)` for the words of a bitmap that hold a range.
template <class Visit>
void forEachWord(ByteRange range, const Visit& visit) {
  for (uint64_t first = range.offset, count = 0; first < range.end(); first += count) {
    count = std::min(64 - first % 64, range.end() - first);
    visit(first / 64, lowBits(count) << first % 64);
  }
}

/// Calls `visit(index, part)` for the parts of a range in each block of `blockBytes`.
template <uint64_t blockBytes, class Visit>
void forEachBlock(ByteRange range, const Visit& visit) {
  for (uint64_t begin = range.offset, end = 0; begin < range.end(); begin = end) {
    end = std::min(range.end(), (begin / blockBytes + 1) * blockBytes);
    visit(begin / blockBytes, ByteRange{begin, end - begin});
  }
}

/// The bytes from the first set bit to the last, counted from the start of the page.
ByteRange boundsOf(const PageBits& bits);

/// A function from a byte's state to its next one.
class StateUpdate {
 public:
  struct Outcome {
    StateRef after;
    /// Whether `note` is to be told which bytes had this outcome.
    bool notable = false;
    /// False if the same update could change `after` again, once clocks have moved on.
    bool settled = true;
  };

  /// The outcome stays where it is for as long as the update lives.
  virtual const Outcome& outcomeOf(const StateRef& before) = 0;
  virtual void note(const Outcome&, ByteRange) {}

 protected:
  ~StateUpdate() = default;
};

/// Memory is cut into chunks of 64 pages. A chunk or a page whose bytes agree keeps just that
/// state. Any other page has a palette of states, and an index for each cell. Cells are as large as
/// the alignment of the accesses so far allows. It has no lock of its own.
class StateMap {
 public:
  explicit StateMap(uint64_t bytes);
  ~StateMap();
  StateMap(const StateMap&) = delete;
  StateMap& operator=(const StateMap&) = delete;

  /// The tag for barriers of one thread with one second scope. 0 once there are too many.
  uint64_t tagFor(const Availability& barrier);
  /// `tag` is 0, or a bit that stands for this update and its repeats. They then skip the pages
  /// that have settled and not changed since.
  void update(ByteRange range, StateUpdate& update, uint64_t tag = 0);
  /// Updates the bytes of one page whose bits are set.
  void update(uint64_t page, const PageBits& bytes, StateUpdate& update);

  /// Calls `visit` for each run of equal states, in order.
  void forEach(ByteRange range,
               const std::function<void(ByteRange, const ByteState&)>& visit) const;
  /// Whether `holds` is true of any state in a range.
  bool any(ByteRange range, const std::function<bool(const ByteState&)>& holds) const;
  /// Whether `holds` is true of any state in the pages that a range lies in.
  bool anyInPages(ByteRange range, const std::function<bool(const ByteState&)>& holds) const;

 private:
  class Page;
  struct Chunk;

  ByteRange clipped(ByteRange range) const;
  void updateChunk(Chunk& chunk, ByteRange range, StateUpdate& update, uint64_t tag);

  std::vector<Chunk> chunks_;
  std::vector<Availability> tags_;
};

}  // namespace tandem::check
