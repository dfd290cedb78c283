#include "checker/shadow/state_map.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <variant>

#include "base/bits.hpp"

namespace tandem::check {
namespace {

constexpr uint32_t pageShift = exactLog2(shadowPageBytes);
constexpr uint32_t pagesInChunk = 64;
constexpr uint64_t chunkBytes = uint64_t{pagesInChunk} * shadowPageBytes;

/// By the exponent of a cell's size: the first bit of each cell in a word.
constexpr std::array<uint64_t, 7> firstBitsOfCells{~uint64_t{0},
                                                   0x5555555555555555,
                                                   0x1111111111111111,
                                                   0x0101010101010101,
                                                   0x0001000100010001,
                                                   0x0000000100000001,
                                                   1};

/// The end of the run of equal cells that starts at `first`.
template <class Cell>
uint32_t endOfRun(const Cell* cells, uint32_t first, uint32_t limit) {
  constexpr uint32_t inWord = sizeof(uint64_t) / sizeof(Cell);
  const uint64_t repeated = cells[first] * (~uint64_t{0} / std::numeric_limits<Cell>::max());
  uint32_t end = first + 1;
  while (end + inWord <= limit && std::memcmp(cells + end, &repeated, sizeof repeated) == 0)
    end += inWord;
  while (end < limit && cells[end] == cells[first]) ++end;
  return end;
}

}  // namespace

ByteRange boundsOf(const PageBits& bits) {
  size_t first = 0;
  size_t end = bits.size();
  while (first < end && bits[first] == 0) ++first;
  while (first < end && bits[end - 1] == 0) --end;
  if (first == end) return {};
  const uint64_t offset = first * 64 + std::countr_zero(bits[first]);
  return {offset, end * 64 - std::countl_zero(bits[end - 1]) - offset};
}

class StateMap::Page {
 public:
  /// The state of all bytes. Null if they differ.
  const StateRef* uniform() const { return mixed_ ? nullptr : &uniform_; }
  void assign(const StateRef& state) {
    uniform_ = state;
    mixed_.reset();
  }

  /// `range` counts from the start of the map. Returns whether all outcomes were settled.
  bool update(ByteRange range, StateUpdate& update) {
    if (!mixed_) {
      const StateUpdate::Outcome& outcome = update.outcomeOf(uniform_);
      if (outcome.after == uniform_ || range.bytes == shadowPageBytes) {
        if (outcome.notable) update.note(outcome, range);
        if (outcome.after != uniform_) uniform_ = outcome.after;
        return outcome.settled;
      }
    }
    bool settled = true;
    if (range.bytes != shadowPageBytes || !updatePalette(update, settled))
      settled = updateCells(range, update);
    collapse();
    return settled;
  }

  void update(uint64_t start, const PageBits& bits, StateUpdate& update) {
    if (updateScattered(bits, update)) return collapse();
    forEachRun(start, bits, [&](ByteRange run) { this->update(run, update); });
  }

  template <class Visit>
  void forEach(ByteRange range, const Visit& visit) const {
    if (!mixed_) return visit(range, uniform_);
    const uint64_t start = range.offset - range.offset % shadowPageBytes;
    const uint32_t shift = mixed_->cellShift;
    const auto limit = static_cast<uint32_t>(((range.end() - start - 1) >> shift) + 1);
    for (uint64_t begin = range.offset, end = 0; begin < range.end(); begin = end) {
      const auto [index, last] = mixed_->runAt((begin - start) >> shift, limit);
      end = std::min(range.end(), start + (uint64_t{last} << shift));
      visit(ByteRange{begin, end - begin}, mixed_->palette[index].state);
    }
  }

  bool any(const std::function<bool(const ByteState&)>& holds) const {
    if (!mixed_) return holds(stateOf(uniform_));
    return std::ranges::any_of(mixed_->palette, [&](const Entry& entry) {
      return entry.bytes != 0 && holds(stateOf(entry.state));
    });
  }

  /// The tags of the updates that have settled here.
  uint64_t settledTags = 0;

 private:
  struct Entry {
    StateRef state;
    /// How many bytes have it. 0 marks a free entry.
    uint32_t bytes = 0;
  };
  using NarrowCells = std::vector<uint8_t>;
  using WideCells = std::vector<uint16_t>;
  static constexpr size_t narrowLimit = 256;

  struct Mixed {
    std::vector<Entry> palette;
    std::variant<NarrowCells, WideCells> cells{NarrowCells(1)};
    uint32_t cellShift = pageShift;
    /// The entry that last gained bytes.
    uint32_t latest = 0;

    /// The entry of a cell, and the end of the run of cells that have it.
    std::pair<uint32_t, uint32_t> runAt(uint32_t first, uint32_t limit) const {
      return std::visit(
          [&](const auto& all) {
            return std::pair<uint32_t, uint32_t>{all[first], endOfRun(all.data(), first, limit)};
          },
          cells);
    }

    /// Moves bytes from one entry to that of `state`, and returns that.
    uint32_t move(uint32_t from, const StateRef& state, uint32_t bytes) {
      if (palette[latest].state != state || palette[latest].bytes == 0) latest = entryFor(state);
      palette[latest].bytes += bytes;
      if ((palette[from].bytes -= bytes) == 0) palette[from].state = nullptr;
      return latest;
    }

    uint32_t entryFor(const StateRef& state) {
      size_t free = palette.size();
      for (size_t index = 0; index < palette.size(); ++index) {
        if (palette[index].bytes == 0)
          free = index;
        else if (palette[index].state == state)
          return index;
      }
      if (free == palette.size()) palette.emplace_back();
      if (const auto* narrow = std::get_if<NarrowCells>(&cells);
          narrow != nullptr && free == narrowLimit)
        cells = WideCells(narrow->begin(), narrow->end());
      palette[free].state = state;
      return free;
    }
  };

  /// Makes the page mixed, with cells of at most 2^`shift` bytes.
  void refine(uint32_t shift) {
    if (!mixed_) {
      mixed_ = std::make_unique<Mixed>();
      mixed_->palette.reserve(2);
      mixed_->palette.push_back({std::move(uniform_), shadowPageBytes});
    }
    if (shift >= mixed_->cellShift) return;
    const size_t factor = size_t{1} << (mixed_->cellShift - shift);
    std::visit(
        [factor](auto& cells) {
          std::remove_reference_t<decltype(cells)> finer(cells.size() * factor);
          for (size_t index = 0; index < cells.size(); ++index)
            if (cells[index] != 0) std::fill_n(&finer[index * factor], factor, cells[index]);
          cells = std::move(finer);
        },
        mixed_->cells);
    mixed_->cellShift = shift;
  }

  void collapse() {
    if (mixed_ && mixed_->palette[mixed_->latest].bytes == shadowPageBytes)
      assign(mixed_->palette[mixed_->latest].state);
  }

  /// Updates the whole page without looking at its cells, unless an outcome is notable.
  bool updatePalette(StateUpdate& update, bool& settled) {
    const StateRef* common = nullptr;
    bool agree = true;
    for (const Entry& entry : mixed_->palette) {
      if (entry.bytes == 0) continue;
      const StateUpdate::Outcome& outcome = update.outcomeOf(entry.state);
      if (outcome.notable) return false;
      settled = settled && outcome.settled;
      agree = agree && (common == nullptr || *common == outcome.after);
      common = &outcome.after;
    }
    if (agree && common != nullptr) {
      assign(*common);
      return true;
    }
    for (Entry& entry : mixed_->palette)
      if (entry.bytes != 0) entry.state = update.outcomeOf(entry.state).after;
    return true;
  }

  bool updateCells(ByteRange range, StateUpdate& update) {
    const uint64_t start = range.offset - range.offset % shadowPageBytes;
    refine(std::countr_zero(range.offset | range.end() | shadowPageBytes));
    Mixed& mixed = *mixed_;
    const uint32_t shift = mixed.cellShift;
    const auto limit = static_cast<uint32_t>((range.end() - start) >> shift);
    bool settled = true;
    for (auto first = static_cast<uint32_t>((range.offset - start) >> shift); first < limit;) {
      const auto [index, end] = mixed.runAt(first, limit);
      const uint32_t count = end - first;
      const StateUpdate::Outcome& outcome = update.outcomeOf(mixed.palette[index].state);
      if (outcome.notable)
        update.note(outcome, {start + (uint64_t{first} << shift), uint64_t{count} << shift});
      settled = settled && outcome.settled;
      if (outcome.after != mixed.palette[index].state) {
        const uint32_t next = mixed.move(index, outcome.after, count << shift);
        std::visit([&](auto& cells) { std::fill_n(&cells[first], count, next); }, mixed.cells);
      }
      first = end;
    }
    return settled;
  }

  /// Updates many short runs at once. False, with nothing done, where that is not the way.
  bool updateScattered(const PageBits& bits, StateUpdate& update) {
    uint64_t edges = 0;
    uint32_t wordsWithEdges = 0;
    for (const uint64_t word : bits) {
      const uint64_t inner = (word ^ word << 1) & ~uint64_t{1};
      edges |= inner;
      wordsWithEdges += inner != 0 ? 1 : 0;
    }
    if (wordsWithEdges < 4 || (mixed_ && mixed_->palette.size() * 2 > narrowLimit)) return false;
    uint32_t shift = 0;
    while ((edges & ~firstBitsOfCells[shift + 1]) == 0) ++shift;
    refine(shift);

    Mixed& mixed = *mixed_;
    shift = mixed.cellShift;
    uint8_t* cells = std::get<NarrowCells>(mixed.cells).data();
    const auto forEachCell = [&](const auto& visit) {
      for (size_t word = 0; word < bits.size(); ++word)
        for (uint64_t rest = bits[word] & firstBitsOfCells[shift]; rest != 0; rest &= rest - 1)
          visit(cells[(word * 64 + std::countr_zero(rest)) >> shift]);
    };
    std::array<uint16_t, narrowLimit / 2> hits{};
    forEachCell([&](uint8_t cell) { ++hits[cell]; });
    const size_t entries = mixed.palette.size();
    for (size_t index = 0; index < entries; ++index)
      if (hits[index] != 0 && update.outcomeOf(mixed.palette[index].state).notable) return false;
    std::array<uint8_t, narrowLimit / 2> next{};
    for (uint32_t index = 0; index < entries; ++index) {
      if (hits[index] == 0) continue;
      next[index] = mixed.move(index, update.outcomeOf(mixed.palette[index].state).after,
                               uint32_t{hits[index]} << shift);
    }
    forEachCell([&](uint8_t& cell) { cell = next[cell]; });
    return true;
  }

  StateRef uniform_;
  std::unique_ptr<Mixed> mixed_;
};

struct StateMap::Chunk {
  /// The state of all bytes, unless there are pages.
  StateRef uniform;
  std::unique_ptr<std::array<Page, pagesInChunk>> pages;
  /// The tags of the updates that have settled in all pages.
  uint64_t settledTags = 0;

  Page& page(uint64_t index) {
    if (!pages) {
      pages = std::make_unique<std::array<Page, pagesInChunk>>();
      for (Page& each : *pages) each.assign(uniform);
      uniform = nullptr;
    }
    return (*pages)[index % pagesInChunk];
  }

  void collapse() {
    const StateRef* first = pages->front().uniform();
    const auto agrees = [first](const Page& each) {
      return each.uniform() != nullptr && *each.uniform() == *first;
    };
    if (!std::ranges::all_of(*pages, agrees)) return;
    uniform = *first;
    pages.reset();
  }
};

StateMap::StateMap(uint64_t bytes) : chunks_(divideRoundingUp(bytes, chunkBytes)) {}

StateMap::~StateMap() = default;

ByteRange StateMap::clipped(ByteRange range) const {
  const uint64_t size = chunks_.size() * chunkBytes;
  return {range.offset, range.offset < size ? std::min(range.bytes, size - range.offset) : 0};
}

void StateMap::updateChunk(Chunk& chunk, ByteRange range, StateUpdate& update, uint64_t tag) {
  if (!chunk.pages) {
    const StateUpdate::Outcome& outcome = update.outcomeOf(chunk.uniform);
    if (outcome.after == chunk.uniform || range.bytes == chunkBytes) {
      if (outcome.notable) update.note(outcome, range);
      if (outcome.after != chunk.uniform) chunk.uniform = outcome.after;
      chunk.settledTags = 0;
      return;
    }
  }
  if ((chunk.settledTags & tag) != 0) return;
  uint64_t settledInAll = range.bytes == chunkBytes ? tag : 0;
  forEachBlock<shadowPageBytes>(range, [&](uint64_t index, ByteRange part) {
    Page& page = chunk.page(index);
    if ((page.settledTags & tag) != 0) return;
    const bool settled = page.update(part, update) && part.bytes == shadowPageBytes;
    page.settledTags = tag == 0 ? 0 : page.settledTags | (settled ? tag : 0);
    settledInAll &= page.settledTags;
  });
  chunk.settledTags = tag == 0 ? 0 : chunk.settledTags | settledInAll;
  if (range.bytes == chunkBytes) chunk.collapse();
}

uint64_t StateMap::tagFor(const Availability& barrier) {
  const Availability timeless{barrier.thread, 0, barrier.stages, barrier.visibleTo};
  const auto index = static_cast<size_t>(std::ranges::find(tags_, timeless) - tags_.begin());
  if (index == 64) return 0;
  if (index == tags_.size()) tags_.push_back(timeless);
  return uint64_t{1} << index;
}

void StateMap::update(ByteRange range, StateUpdate& update, uint64_t tag) {
  forEachBlock<chunkBytes>(clipped(range), [&](uint64_t index, ByteRange part) {
    updateChunk(chunks_[index], part, update, tag);
  });
}

void StateMap::update(uint64_t page, const PageBits& bytes, StateUpdate& update) {
  if (page / pagesInChunk >= chunks_.size()) return;
  Chunk& chunk = chunks_[page / pagesInChunk];
  chunk.page(page).update(page * shadowPageBytes, bytes, update);
  chunk.page(page).settledTags = 0;
  chunk.settledTags = 0;
}

void StateMap::forEach(ByteRange range,
                       const std::function<void(ByteRange, const ByteState&)>& visit) const {
  ByteRange run{range.offset, 0};
  const ByteState* current = nullptr;
  const auto add = [&](ByteRange part, const StateRef& state) {
    if (current != nullptr && current != &stateOf(state)) {
      visit(run, *current);
      run = {part.offset, 0};
    }
    current = &stateOf(state);
    run.bytes += part.bytes;
  };
  forEachBlock<chunkBytes>(clipped(range), [&](uint64_t index, ByteRange inChunk) {
    const Chunk& chunk = chunks_[index];
    if (!chunk.pages) return add(inChunk, chunk.uniform);
    forEachBlock<shadowPageBytes>(inChunk, [&](uint64_t page, ByteRange part) {
      (*chunk.pages)[page % pagesInChunk].forEach(part, add);
    });
  });
  if (current != nullptr) visit(run, *current);
}

bool StateMap::any(ByteRange range, const std::function<bool(const ByteState&)>& holds) const {
  if (!anyInPages(range, holds)) return false;
  const uint64_t first = std::min(roundUp<uint64_t>(range.offset, shadowPageBytes), range.end());
  const uint64_t end = std::max(range.end() / shadowPageBytes * shadowPageBytes, first);
  bool found = anyInPages({first, end - first}, holds);
  for (const ByteRange edge :
       {ByteRange{range.offset, first - range.offset}, {end, range.end() - end}})
    forEach(edge, [&](ByteRange, const ByteState& state) { found = found || holds(state); });
  return found;
}

bool StateMap::anyInPages(ByteRange range,
                          const std::function<bool(const ByteState&)>& holds) const {
  bool found = false;
  forEachBlock<chunkBytes>(clipped(range), [&](uint64_t index, ByteRange inChunk) {
    const Chunk& chunk = chunks_[index];
    if (!chunk.pages) {
      found = found || holds(stateOf(chunk.uniform));
      return;
    }
    forEachBlock<shadowPageBytes>(inChunk, [&](uint64_t page, ByteRange) {
      found = found || (*chunk.pages)[page % pagesInChunk].any(holds);
    });
  });
  return found;
}

}  // namespace tandem::check
