// Shadow memory for races within one draw or dispatch: which invocations last accessed each word.
#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <cstdint>
#include <deque>
#include <map>
#include <mutex>
#include <vector>

namespace tandem::check {

/// One access to a 32-bit word, or several unordered ones of one kind by the same workgroup.
struct WordAccess {
  static constexpr uint32_t maxWorkgroup = (1U << 25) - 1;
  static constexpr uint32_t maxTime = (1U << 20) - 1;
  /// Values of `invocation` for several invocations: of subgroup n at `firstSubgroup + n`, and of
  /// several subgroups.
  static constexpr uint32_t firstSubgroup = 1024;
  static constexpr uint32_t severalSubgroups = 2047;

  /// All members as one number. Accesses are thereby sorted by workgroup, and then by time.
  uint64_t packed() const { return std::bit_cast<uint64_t>(*this); }
  /// The same access by another invocation. Unlike an assignment, it stays in a register.
  WordAccess by(uint32_t other) const {
    return std::bit_cast<WordAccess>(packed() ^ uint64_t{static_cast<uint32_t>(invocation) ^ other}
                                                    << 8);
  }
  bool isBySameInvocation(WordAccess other) const {
    return workgroup == other.workgroup && invocation == other.invocation;
  }

  /// A bit for each of the word's bytes.
  uint64_t bytes : 4 = 0;
  uint64_t writes : 1 = 0;
  uint64_t atomic : 1 = 0;
  uint64_t nonPrivate : 1 = 0;
  uint64_t unused : 1 = 0;
  /// The LocalInvocationIndex. In a vertex shader, a hash of the vertex and the instance.
  uint64_t invocation : 11 = 0;
  /// The workgroup's logical clock, which its fences and barriers advance.
  uint64_t time : 20 = 0;
  /// Workgroups are numbered from 1 as they start. 0 stands for no access.
  uint64_t workgroup : 25 = 0;
};

struct WordHistory {
  /// The last write that was not atomic.
  WordAccess write;
  /// A read or an atomic. Where several are unordered, it is one that can still race.
  WordAccess other;
  /// What `write` stored, and the position above the highest bit that it changed.
  uint32_t value = 0;
  uint8_t changedBits = 0;
  /// If `other` is a read, how many of the word's lowest bits it did not use.
  uint8_t unusedBits = 0;
};

/// The histories of the buffers and images that one command accesses. Workers share it.
class AccessHistory {
 public:
  static constexpr uint32_t wordsInPage = 256;

  /// Whoever reads or changes `words` holds the page's spin lock.
  struct Page {
    void lock();
    void unlock() { locked.store(false, std::memory_order_release); }

    std::atomic<bool> locked = false;
    std::array<WordHistory, wordsInPage> words;
  };
  /// The pages of one resource, by offset. Each is null until it is accessed.
  using Directory = std::vector<std::atomic<Page*>>;

  /// Each shader stage has its own history of a resource, since the order between stages is not
  /// followed. The result lasts until `clear`.
  Directory& directory(uint32_t stage, uint32_t slot, uint32_t resourceBytes);
  Page& page(std::atomic<Page*>& entry) {
    Page* known = entry.load(std::memory_order_acquire);
    return known != nullptr ? *known : addPage(entry);
  }
  /// Forgets all accesses. No worker may be running.
  void clear();

 private:
  Page& addPage(std::atomic<Page*>& entry);

  std::mutex mutex_;
  std::map<std::pair<uint32_t, uint32_t>, Directory> directories_;
  /// Pages are used again by later commands.
  std::deque<Page> pages_;
  size_t pagesUsed_ = 0;
};

}  // namespace tandem::check
