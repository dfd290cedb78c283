// Collects what the shaders of one step touch, in the maps that jit/abi/instrumentation.hpp describes.
#pragma once

#include <atomic>
#include <cstdint>
#include <deque>
#include <mutex>
#include <span>
#include <vector>

#include "checker/rules/hazard_detector.hpp"
#include "platform/mapping.hpp"
#include "jit/abi/instrumentation.hpp"

namespace tandem::group::check {

/// A map is made at a resource's first touch and filled in a page at a time, so a step costs what
/// it touches. Where several draws touch one page, the first answers for all.
class ShaderWatch final : jit::Watcher {
 public:
  ShaderWatch(Group& group, Judge& judge, Sites& sites, const Step& step, Faults& faults);

  /// It lasts until `collect`.
  const jit::Watch* watchFor(Site site);
  /// Adds the touches since the last call. Throws if memory ran out while they were noted.
  void collect(std::vector<Touch>& touches);

 private:
  static constexpr uint32_t pageWords = 256;
  static constexpr uint32_t bytesInPage = pageWords * 64;

  struct Page;
  /// Lies right before its bits.
  struct Map {
    uint32_t slot;
    jit::Touch touch;
    Page** pages;
    /// The bits that are set without a touch that counts.
    uint64_t* excused;

    uint64_t* words() { return reinterpret_cast<uint64_t*>(this + 1); }
  };
  struct Page {
    Map* map;
    uint32_t index;
    Site site;
    /// Else its excused bits are all zeros, and need no visit.
    bool excuses = false;
  };

  void note(uint32_t site, const jit::Touches& touches) noexcept override;
  void stray(uint32_t site, Address address, uint32_t bytes, jit::Touch touch) noexcept override;

  jit::WatchMaps* table() const { return reinterpret_cast<jit::WatchMaps*>(table_.data()); }
  /// Null if it is not made yet, or if no touch matters.
  Map* existingMap(uint32_t slot, jit::Touch touch) const;
  Map* openMap(uint32_t slot, jit::Touch touch);
  Page& openPage(Map& map, uint32_t index, Site site);
  void excuseWhatDoesNotMatter(Page& page);
  void mark(Map& map, Site site, uint64_t word, uint64_t bits);
  void collectPage(const Page& page, std::vector<Touch>& touches) const;
  std::byte* takeZeros(size_t bytes);

  Group& group_;
  Judge& judge_;
  Sites& sites_;
  const Step& step_;
  Faults& faults_;
  Pages table_;
  std::deque<jit::Watch> watches_;
  std::atomic<bool> failed_ = false;

  std::mutex mutex_;
  std::vector<uint32_t> slots_;
  std::deque<Page> pages_;
  /// Maps are cut from these, and leave them all zeros.
  std::vector<Pages> chunks_;
  size_t chunksUsed_ = 0;
  std::span<std::byte> free_;
};

}  // namespace tandem::group::check
