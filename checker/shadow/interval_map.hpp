// An interval map: a value for each byte of a large range, kept as runs of equal values.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <vector>

#include "devgroup/memory/byte_range.hpp"

namespace tandem::check {

using group::ByteRange;

/// Runs are cut at multiples of 2^`pageBits`, which bounds the work of changing one. A map with few
/// runs needs no cuts.
template <class Value, uint32_t pageBits = 63>
class IntervalMap {
 public:
  /// Calls `visit(part, value)` for all of `range` in order, with null where there is no value.
  template <class Visit>
  void forEach(ByteRange range, const Visit& visit) const {
    uint64_t next = range.offset;
    for (uint64_t page = next >> pageBits; page < pages_.size() && page << pageBits < range.end();
         ++page) {
      for (auto run = firstEndingAfter(pages_[page], next);
           run != pages_[page].end() && run->begin < range.end() && next < range.end(); ++run) {
        if (run->begin > next) visit(ByteRange{next, run->begin - next}, nullptr);
        const uint64_t begin = std::max(run->begin, next);
        next = std::min(run->end, range.end());
        visit(ByteRange{begin, next - begin}, &run->value);
      }
    }
    if (next < range.end()) visit(ByteRange{next, range.end() - next}, nullptr);
  }

  /// Calls `visit(part, value)` for only the parts of `range` that have a value.
  template <class Visit>
  void forEachSet(ByteRange range, const Visit& visit) const {
    forEach(range, [&](ByteRange part, const Value* value) {
      if (value != nullptr) visit(part, *value);
    });
  }

  /// Gives every byte of `range` the value, or with `nullopt` takes its value away.
  void assign(ByteRange range, const std::optional<Value>& value) {
    for (uint64_t begin = range.offset, end = 0; begin < range.end(); begin = end) {
      const uint64_t page = begin >> pageBits;
      end = std::min(range.end(), (page + 1) << pageBits);
      if (page >= pages_.size() && !value) return;
      if (page >= pages_.size()) pages_.resize(page + 1);
      replace(pages_[page], begin, end, value);
    }
  }

 private:
  struct Run {
    uint64_t begin;
    uint64_t end;
    Value value;
  };

  static auto firstEndingAfter(auto& runs, uint64_t offset) {
    return std::ranges::upper_bound(runs, offset, {}, &Run::end);
  }

  static void replace(std::vector<Run>& runs, uint64_t begin, uint64_t end,
                      const std::optional<Value>& value) {
    auto first = firstEndingAfter(runs, begin);
    if (first != runs.end() && first->begin < begin) {
      const Run before{first->begin, begin, first->value};
      first->begin = begin;
      first = runs.insert(first, before) + 1;
    }
    auto last = first;
    while (last != runs.end() && last->end <= end) ++last;
    if (last != runs.end()) last->begin = std::max(last->begin, end);

    if (value && first != runs.begin() && first[-1].end == begin && first[-1].value == *value)
      first[-1].end = end;
    else if (value && first != last)
      *first++ = {begin, end, *value};
    else if (value)
      last = first = runs.insert(first, {begin, end, *value}) + 1;
    runs.erase(first, last);
  }

  std::vector<std::vector<Run>> pages_;
};

}  // namespace tandem::check
