#include "checker/shaders/race_detector.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

#include "base/bits.hpp"

namespace tandem::check {
namespace {

using jit::MemoryOperation;
using jit::StorageClass;
using Kind = InvocationHazard::Kind;

constexpr uint32_t wordBytes = sizeof(uint32_t);
constexpr uint8_t wordBits = 32;
constexpr uint8_t vertexStage = 0;
constexpr uint8_t fragmentStage = 4;

uint8_t unusedBitsOf(jit::AccessTraits traits, const jit::SubgroupAccess& access, uint32_t lane,
                     uint32_t word) {
  const bool used = (access.usingLanes >> lane & traits.usedWords >> word & 1) != 0;
  if (!used) return wordBits;
  return traits.wide && word != 0 ? 0 : traits.unusedLowBits;
}

uint32_t loadBytes(const std::byte* memory, uint32_t count) {
  uint32_t value = 0;
  std::memcpy(&value, memory, count);
  return value;
}

/// The bits of the bytes that an access touches.
uint32_t bitsOf(WordAccess access) {
  const uint32_t bytes = access.bytes;
  return ((bytes * 0x00204081U) & 0x01010101U) * 0xFF;
}

}  // namespace

uint64_t RaceState::newCommand() {
  static std::atomic<uint64_t> commands = 0;
  return ++commands;
}

void RaceState::clear() {
  if (workgroupsStarted == 0) return;
  workgroupsStarted = 0;
  history.clear();
  releases.clear();
  command = newCommand();
}

void RaceDetector::startWorkgroup(RaceState& state, const jit::SubgroupStart& start) {
  const uint64_t number = ++state.workgroupsStarted;
  const bool newCommand = std::exchange(command_, state.command) != state.command;
  if (newCommand || stage_ != start.stage) {
    sharedHistory_.clear();
    recentResources_ = {};
    lastReport_ = 0;
  }
  state_ = &state;
  stage_ = static_cast<uint8_t>(start.stage);
  invocations_ = start.workgroupInvocations;
  findsRaces_ = number <= WordAccess::maxWorkgroup;
  order_.startWorkgroup(state.releases, findsRaces_ ? static_cast<uint32_t>(number) : 0, start);
  hasUpdatedAtomically_ = hasDiverged_ = false;
  arrived_ = barriersPassed_ = 0;
  arrivals_.resize(divideRoundingUp(invocations_, start.laneCount));

  const size_t words = start.sharedBytes / 2 / wordBytes;
  auto* memory = reinterpret_cast<uint32_t*>(start.sharedMemory);
  sharedWords_ = {memory, words};
  writtenMarks_ = {memory + words, words};
  std::ranges::fill(writtenMarks_, start.clearsSharedMemory);
  if (sharedHistory_.size() < words) sharedHistory_.resize(words);
}

void RaceDetector::startSubgroup(RaceState& state, const jit::ShaderContext& context,
                                 const jit::SubgroupStart& start) {
  context_ = &context;
  if (start.firstInvocation == 0) startWorkgroup(state, start);
  if (stage_ == vertexStage)
    std::copy_n(start.vertices.begin(), start.laneCount, vertices_.begin());
  order_.switchTo(firstInvocation_ = start.firstInvocation);
}

void RaceDetector::arriveAtBarrier(uint32_t barrier, uint32_t lanes) {
  if (arrived_ == 0) barrier_ = barrier;
  if (barrier == barrier_) arrived_ += std::popcount(lanes);
  arrivals_[order_.subgroup()] = barriersPassed_;
}

// All subgroups run up to their next barrier or their end before the first resumes.
void RaceDetector::resumeSubgroup(uint32_t firstInvocation) {
  order_.switchTo(firstInvocation_ = firstInvocation);
  if (arrivals_[order_.subgroup()] != barriersPassed_) return;
  if (arrived_ != invocations_ && !std::exchange(hasDiverged_, true)) {
    findsRaces_ = false;
    report({.kind = Kind::divergentBarrier, .arrived = arrived_, .invocations = invocations_});
  }
  arrived_ = 0;
  ++barriersPassed_;
  order_.passBarrier();
}

void RaceDetector::report(InvocationHazard hazard) {
  // Vulkan lets the stages before rasterization run more than once with the same inputs.
  if (hazard.kind == Kind::harmlessRace && stage_ < fragmentStage) return;
  const uint64_t summary =
      uint64_t{slotOf(hazard.address)} << 8 | (static_cast<uint8_t>(hazard.kind) + 1U);
  if (std::exchange(lastReport_, summary) == summary) return;
  hazard.stage = stage_;
  state_->report(*context_, hazard);
}

WordAccess RaceDetector::describe(jit::AccessTraits traits) const {
  using enum MemoryOperation;
  WordAccess access;
  access.workgroup = order_.workgroup();
  access.time = order_.time();
  access.bytes = 0xF;
  access.writes = traits.operation != read && traits.operation != atomicRead;
  access.atomic = traits.operation != read && traits.operation != write;
  access.nonPrivate = traits.nonPrivate;
  return access;
}

inline uint32_t RaceDetector::invocationIn(uint32_t lane) const {
  return stage_ == vertexStage ? vertices_[lane] % WordAccess::firstSubgroup
                               : firstInvocation_ + lane;
}

/// Keeps a read or an atomic, without losing an earlier one that a later write might race with.
inline void RaceDetector::remember(WordHistory& history, const Word& word,
                                   StorageClass storage) const {
  WordAccess& known = history.other;
  const WordAccess now = word.access;
  const bool sameKind =
      known.writes == now.writes && known.atomic == now.atomic && known.bytes == now.bytes;
  if (known.workgroup != 0 && (known.bytes & now.bytes) != 0 &&
      order_.between(known, now, storage) == Order::none) {
    if (sameKind && known.workgroup == now.workgroup) {
      known.invocation = order_.subgroupOf(known) == order_.subgroup()
                             ? WordAccess::firstSubgroup + order_.subgroup()
                             : WordAccess::severalSubgroups;
      known.time = now.time;
      history.unusedBits = std::max(history.unusedBits, word.unusedBits);
    }
    // An atomic read can race with fewer accesses than any other.
    if (sameKind || known.writes != 0 || known.atomic == 0) return;
  }
  const bool repeats = known.packed() == now.packed();
  history.unusedBits = repeats ? std::min(history.unusedBits, word.unusedBits) : word.unusedBits;
  known = now;
}

[[gnu::always_inline]] inline void RaceDetector::record(WordHistory& history, const Word& word) {
  if (word.access.writes != 0 && word.access.atomic == 0) {
    history.write = word.access;
    history.value = word.value;
    history.changedBits = static_cast<uint8_t>(std::bit_width(word.value ^ word.oldValue));
  } else {
    history.other = word.access;
    history.unusedBits = word.unusedBits;
  }
}

[[gnu::noinline]] void RaceDetector::check(WordHistory& history, Word word, StorageClass storage) {
  const WordAccess now = word.access;
  const bool plainWrite = now.writes != 0 && now.atomic == 0;
  const auto reportWith = [&](WordAccess earlier, Kind kind) {
    report({.kind = kind,
            .storage = storage,
            .address = word.address,
            .now = now,
            .earlier = earlier});
  };
  auto changedBits = static_cast<uint8_t>(std::bit_width(word.value ^ word.oldValue));

  if (const WordAccess write = history.write; (write.bytes & now.bytes) != 0) {
    const Order order = order_.between(write, now, storage);
    if (order == Order::none) [[unlikely]] {
      bool harmless = history.changedBits <= word.unusedBits && now.writes == 0;
      if (plainWrite) harmless = ((history.value ^ word.value) & bitsOf(write) & bitsOf(now)) == 0;
      // Another worker may have recorded its write and not made it yet.
      if (plainWrite && harmless) changedBits = 0;
      reportWith(write, harmless ? Kind::harmlessRace : Kind::race);
    } else if (order == Order::byAtomics && write.workgroup != now.workgroup && now.writes == 0 &&
               (write.nonPrivate == 0 || now.nonPrivate == 0) && word.unusedBits != wordBits) {
      reportWith(write, Kind::privateAccess);
    }
  }

  if (const WordAccess other = history.other; (other.bytes & now.bytes) != 0 &&
                                              (other.writes != 0 || now.writes != 0) &&
                                              (other.atomic == 0 || now.atomic == 0) &&
                                              order_.between(other, now, storage) == Order::none) {
    // The workgroup that finds itself last at an atomic counter may reset it.
    const bool resets =
        plainWrite && other.atomic != 0 && hasUpdatedAtomically_ && storage != StorageClass::shared;
    const bool harmless = other.writes != 0
                              ? now.writes == 0 && word.unusedBits == wordBits
                              : history.unusedBits >= (plainWrite ? changedBits : wordBits);
    if (!resets) reportWith(other, harmless ? Kind::harmlessRace : Kind::race);
  }

  if (!plainWrite) return remember(history, word, storage);
  history.write = now;
  history.value = word.value;
  history.changedBits = changedBits;
}

void RaceDetector::accessSharedMemory(jit::AccessTraits traits, const jit::SubgroupAccess& access) {
  const WordAccess common = describe(traits);
  const bool plainWrite = traits.operation == MemoryOperation::write;
  const bool needsValue = !plainWrite && traits.operation != MemoryOperation::atomicWrite;
  const uint32_t words = access.bytes[0] / wordBytes;
  const uint64_t horizon = order_.sharedMemoryHorizon();
  // Copies, which the stores below cannot alias.
  const std::span values = sharedWords_;
  const std::span marks = writtenMarks_;
  WordHistory* const histories = sharedHistory_.data();
  const uint32_t firstInvocation = firstInvocation_;
  const bool findsRaces = findsRaces_;

  for (uint32_t index = 0; index < words; ++index) {
    for (uint32_t lanes = access.lanes; lanes != 0; lanes &= lanes - 1) {
      const uint32_t lane = std::countr_zero(lanes);
      const Address address = access.addresses[lane] + uint64_t{index} * wordBytes;
      const uint64_t place = offsetOf(address) / wordBytes;
      if (place >= values.size()) continue;
      const WordAccess now = common.by(firstInvocation + lane);
      const bool written = marks[place] != 0;
      const uint32_t value = plainWrite ? access.words[index][lane] : 0;
      uint32_t oldValue = 0;
      if (plainWrite) oldValue = written ? values[place] : ~value;
      const uint8_t unusedBits = plainWrite ? 0 : unusedBitsOf(traits, access, lane, index);
      if (!written) {
        if (needsValue && unusedBits != wordBits && !hasDiverged_) [[unlikely]]
          report({Kind::unwrittenSharedMemory, stage_, StorageClass::shared, address, now});
        marks[place] = common.writes;
      }
      if (!findsRaces) continue;

      WordHistory& history = histories[place];
      if (std::max(history.write.packed(), history.other.packed()) < horizon) [[likely]] {
        record(history, {now, address, value, oldValue, unusedBits});
        continue;
      }
      if (history.write.workgroup != now.workgroup) history.write = {};
      if (history.other.workgroup != now.workgroup) history.other = {};
      check(history, {now, address, value, oldValue, unusedBits}, StorageClass::shared);
    }
  }
}

inline const RaceDetector::Resource& RaceDetector::resourceAt(uint32_t slot) {
  Resource& recent = recentResources_[slot % recentResources_.size()];
  if (recent.slot != slot || recent.pages == nullptr) {
    const uint32_t bytes = slot < slotCount ? context_->instrumentation->sizes[slot] : 0;
    recent = {slot, bytes, &state_->history.directory(stage_, slot, bytes)};
  }
  return recent;
}

// Taking a page's lock waits for all earlier loads, so the cache misses of a scattered access would
// otherwise come one after the other.
void RaceDetector::prefetchHistories(const jit::SubgroupAccess& access) {
  for (uint32_t lanes = access.lanes; lanes != 0; lanes &= lanes - 1) {
    const Address address = access.addresses[std::countr_zero(lanes)];
    const Resource& resource = resourceAt(slotOf(address));
    if (offsetOf(address) >= resource.bytes) continue;
    const uint64_t place = offsetOf(address) / wordBytes;
    const AccessHistory::Page* page =
        (*resource.pages)[place / AccessHistory::wordsInPage].load(std::memory_order_relaxed);
    if (page == nullptr) continue;
    __builtin_prefetch(&page->locked);
    __builtin_prefetch(&page->words[place % AccessHistory::wordsInPage]);
    __builtin_prefetch(resolve(context_->slots, address));
  }
}

void RaceDetector::accessResources(jit::AccessTraits traits, const jit::SubgroupAccess& access) {
  const WordAccess common = describe(traits);
  const bool plainWrite = traits.operation == MemoryOperation::write;
  const auto spread = static_cast<uint64_t>(access.addresses[std::countr_zero(access.lanes)]) ^
                      static_cast<uint64_t>(access.addresses[std::bit_width(access.lanes) - 1]);
  if (spread >= uint64_t{AccessHistory::wordsInPage} * wordBytes) prefetchHistories(access);
  // Neighbouring lanes mostly share a page.
  std::unique_lock<AccessHistory::Page> lock;
  for (uint32_t lanes = access.lanes; lanes != 0; lanes &= lanes - 1) {
    const uint32_t lane = std::countr_zero(lanes);
    const Address first = access.addresses[lane];
    const Resource resource = resourceAt(slotOf(first));
    const uint32_t bytes = access.bytes[lane];
    const uint64_t start = offsetOf(first);
    // An access is aligned to its size or to a word, so only one that is smaller starts in a word.
    const uint32_t skipped = start % wordBytes;
    const bool partial = bytes < wordBytes;
    if (start + bytes > resource.bytes || (!partial && skipped != 0)) continue;
    WordAccess now = common.by(invocationIn(lane));
    if (partial) now.bytes = (lowBits(bytes) << skipped) & 0xF;
    const std::byte* memory = resolve(context_->slots, first);

    for (uint32_t index = 0; index * wordBytes < bytes; ++index) {
      const uint64_t place = start / wordBytes + index;
      AccessHistory::Page& page =
          state_->history.page((*resource.pages)[place / AccessHistory::wordsInPage]);
      if (lock.mutex() != &page) {
        // Holding two pages at once could deadlock.
        lock = {};
        lock = std::unique_lock{page};
      }
      const Address address = first + uint64_t{index} * wordBytes;
      uint32_t value = 0;
      uint32_t oldValue = 0;
      if (plainWrite) {
        value = access.words[index][lane];
        if (partial) value = value << skipped * 8 & bitsOf(now);
        oldValue = partial ? loadBytes(memory, bytes) << skipped * 8
                           : loadBytes(memory + size_t{index} * wordBytes, wordBytes);
      }
      const uint8_t unusedBits = plainWrite ? 0 : unusedBitsOf(traits, access, lane, index);

      // Most words are new to the command, or were only read by the invocation that now writes.
      WordHistory& history = page.words[place % AccessHistory::wordsInPage];
      if (history.write.packed() == 0 &&
          (history.other.packed() == 0 || (plainWrite && history.other.isBySameInvocation(now))))
        record(history, {now, address, value, oldValue, unusedBits});
      else
        check(history, {now, address, value, oldValue, unusedBits}, traits.storage);
    }
  }
}

void RaceDetector::access(jit::AccessTraits traits, const jit::SubgroupAccess& access) {
  using enum MemoryOperation;
  const bool publishes = traits.operation == atomicWrite || traits.operation == atomicUpdate;
  if (order_.usesAtomics() && (publishes || traits.operation == afterAtomicRead)) {
    for (uint32_t lanes = access.lanes; lanes != 0; lanes &= lanes - 1) {
      const Address address = access.addresses[std::countr_zero(lanes)];
      if (publishes)
        order_.onAtomicWrite(traits.storage, address);
      else
        order_.afterAtomicRead(traits.storage, address);
    }
  }
  if (traits.operation == afterAtomicRead) return;

  if (order_.time() == WordAccess::maxTime) findsRaces_ = false;
  if (traits.storage == StorageClass::shared) return accessSharedMemory(traits, access);
  hasUpdatedAtomically_ |= traits.operation == atomicUpdate;
  if (findsRaces_) accessResources(traits, access);
}

}  // namespace tandem::check
