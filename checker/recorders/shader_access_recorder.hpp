// Collects the bytes that instrumented shaders read and write, in the bitmaps that
// jit/abi/instrumentation.hpp describes.
#pragma once

#include <atomic>
#include <cstdint>
#include <deque>
#include <mutex>
#include <span>
#include <vector>

#include "checker/rules/hazard_detector.hpp"
#include "jit/abi/instrumentation.hpp"
#include "platform/mapping.hpp"

namespace tandem::check {

/// A resource's bitmap is made at its first access and filled in a page at a time, so a command
/// costs only what it accesses. Where several draws access one page, the first is blamed for all.
/// Workers record side by side; the rest is for the queue thread.
class ShaderAccessRecorder final : jit::AccessListener {
 public:
  ShaderAccessRecorder(group::Group& group, HazardDetector& detector, StringTable& strings,
                       const CommandAccesses& command, HazardList& hazards);

  /// The context for the shaders of one command. It lasts until `collect`.
  const jit::InstrumentationContext* contextFor(CommandSite site);
  /// Appends the accesses since the last call. Throws if memory ran out while they were recorded.
  void collect(std::vector<MemoryAccess>& accesses);

 private:
  static constexpr uint32_t pageWords = 256;
  static constexpr uint32_t bytesInPage = pageWords * 64;

  struct Page;
  /// The header of a bitmap, which lies right before its bits.
  struct Bitmap {
    uint32_t slot;
    jit::ReadOrWrite direction;
    Page** pages;
    /// The bits that are set though they stand for no access that needs checking.
    uint64_t* ignored;

    uint64_t* words() { return reinterpret_cast<uint64_t*>(this + 1); }
  };
  struct Page {
    Bitmap* map;
    uint32_t index;
    CommandSite site;
    /// Whether any of the page's `ignored` bits is set.
    bool hasIgnored = false;
  };

  void recordAccesses(uint32_t site, const jit::LaneAccesses& accesses) noexcept override;
  void reportOutOfBounds(uint32_t site, Address address, uint32_t bytes,
                         jit::ReadOrWrite direction) noexcept override;

  jit::AccessBitmaps* table() const { return reinterpret_cast<jit::AccessBitmaps*>(table_.data()); }
  /// Null if the bitmap is not made yet, or if no access to the resource could lead to a finding.
  Bitmap* existingBitmap(uint32_t slot, jit::ReadOrWrite direction) const;
  Bitmap* openBitmap(uint32_t slot, jit::ReadOrWrite direction);
  Page& openPage(Bitmap& map, uint32_t index, CommandSite site);
  void ignoreIrrelevantBytes(Page& page);
  void mark(Bitmap& map, CommandSite site, uint64_t word, uint64_t bits);
  void collectPage(const Page& page, std::vector<MemoryAccess>& accesses) const;
  std::byte* takeZeros(size_t bytes);

  group::Group& group_;
  HazardDetector& detector_;
  StringTable& strings_;
  const CommandAccesses& command_;
  HazardList& hazards_;
  Mapping table_;
  std::deque<jit::InstrumentationContext> contexts_;
  std::atomic<bool> failed_ = false;

  std::mutex mutex_;
  std::vector<uint32_t> slots_;
  std::deque<Page> pages_;
  /// Bitmaps are allocated from these, and are zeroed again by `collect`.
  std::vector<Mapping> chunks_;
  size_t chunksUsed_ = 0;
  std::span<std::byte> free_;
};

}  // namespace tandem::check
