// Collects the bytes that instrumented shaders read and write, in the bitmaps that
// jit/abi/instrumentation.hpp describes, and has them checked.
#pragma once

#include <atomic>
#include <cstdint>
#include <deque>
#include <functional>
#include <mutex>
#include <span>
#include <vector>

#include "checker/rules/hazard_detector.hpp"
#include "checker/shaders/shader_checker.hpp"
#include "devgroup/memory/binding.hpp"
#include "jit/abi/instrumentation.hpp"
#include "platform/mapping.hpp"

namespace tandem::check {

/// A resource's bitmap is made at its first access and filled in a page at a time, so a command
/// costs only what it accesses. Where several draws access one page, the first is blamed for all.
/// Workers record side by side; the rest is for the queue thread.
class ShaderAccessRecorder final : jit::AccessListener {
 public:
  /// Receives the number of bytes that an access has moved in a range, for the trace.
  using TrafficListener = std::function<void(AccessKind, Address, uint64_t bytes)>;

  ShaderAccessRecorder(HazardDetector& detector, DeviceIndex device);

  /// The context for the shaders of one command. It lasts until `finish`.
  const jit::InstrumentationContext* contextFor(CommandSite site);
  /// Checks the accesses, once all shaders have run. A second call does nothing. Throws if memory
  /// ran out while they were recorded. `traffic` may be empty.
  void check(const TrafficListener& traffic);
  /// Makes ready for the next commands.
  void finish();
  void abandon() noexcept;

 private:
  /// A vector of eight words fills one of these, which can then be stored without a lock.
  using Word = uint32_t;
  static constexpr uint32_t pageWords = sizeof(PageBits) / sizeof(Word);

  struct Page;
  /// The header of a bitmap, which lies right before its bits.
  struct Bitmap {
    uint32_t slot;
    jit::AccessType type;
    std::atomic<Page*>* pages;
    /// The latest bitmap of writes to the resource, or for such a bitmap the one before it.
    std::atomic<Bitmap*> writes;
    uint32_t pageCount;

    Word* words() { return reinterpret_cast<Word*>(this + 1); }
  };
  struct Page {
    Bitmap* map;
    uint32_t index;
    CommandSite site;
    /// For reads: the bytes that the command had written itself. Null while there are none.
    std::atomic<Word*> ownBytes;
  };
  /// An entry of the table that was set. `map` is null for a read-only image, which needs none.
  /// Where the entry has become the table itself, further accesses go unrecorded.
  struct Opened {
    uint32_t slot;
    jit::AccessType type;
    CommandSite site;
    Bitmap* map;
  };

  void recordAccesses(uint32_t site, const jit::LaneAccesses& accesses) noexcept override;
  void reportOutOfBounds(uint32_t site, Address address, uint32_t bytes,
                         jit::ReadOrWrite direction) noexcept override;

  jit::AccessBitmaps* table() const { return reinterpret_cast<jit::AccessBitmaps*>(table_.data()); }
  Access accessOf(jit::AccessType type, CommandSite site) const;
  /// Returns the table's entry.
  void* openBitmap(uint32_t slot, jit::AccessType type, CommandSite site);
  Page& openPage(Bitmap& map, uint32_t index, CommandSite site);
  void mark(Bitmap& map, CommandSite site, uint64_t word, Word bits);
  void markOwn(Page& page, uint64_t word, Word bits);
  void checkPage(const Page& page, const TrafficListener& traffic);
  std::byte* takeZeros(size_t bytes);

  HazardDetector& detector_;
  group::AddressSpace& addresses_;
  DeviceIndex device_;
  ShaderChecker checker_;
  Mapping table_;
  std::deque<jit::InstrumentationContext> contexts_;
  std::atomic<bool> failed_ = false;
  bool checked_ = false;

  std::mutex mutex_;
  std::vector<Opened> opened_;
  std::vector<Page*> pages_;
  /// Bitmaps and pages are allocated from these, and are zeroed again by `abandon`.
  std::vector<Mapping> chunks_;
  size_t chunksUsed_ = 0;
  std::span<std::byte> free_;
};

}  // namespace tandem::check
