// Where each device finds a buffer or an image.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstddef>
#include <cstdint>
#include <mutex>
#include <span>
#include <vector>

#include "base/address.hpp"
#include "base/image_layout.hpp"
#include "base/result.hpp"
#include "devgroup/diagnostics/reporter.hpp"
#include "devgroup/mask.hpp"
#include "devgroup/memory/memory.hpp"
#include "platform/mapping.hpp"

namespace tandem::group {

struct SlotOwner {
  const DebugObjectInfo* resource = nullptr;
  /// Null for a buffer.
  const ImageLayout* layout = nullptr;
  /// The devices that are bound to an instance that does not exist.
  DeviceMask lacking;
};

/// The slots of a logical device, and each member's table from slot to host pointer.
class AddressSpace {
 public:
  /// Throws std::bad_alloc.
  explicit AddressSpace(uint32_t devices);

  SlotTable table(DeviceIndex device) const { return row(device); }
  const SlotOwner& owner(Address address) const { return owners()[slotOf(address)]; }
  /// By slot: the bytes of a resource that is bound, as far as 32 bits reach, and else 0.
  uint32_t* sizes() const { return reinterpret_cast<uint32_t*>(sizes_.data()); }

 private:
  friend class Binding;

  uint32_t claim(const SlotOwner& owner);
  void release(uint32_t slot);
  std::byte** row(DeviceIndex device) const;
  SlotOwner* owners() const { return reinterpret_cast<SlotOwner*>(owners_.data()); }

  Mapping tables_;
  Mapping owners_;
  Mapping sizes_;
  std::mutex mutex_;
  uint32_t slotsUsed_ = 1;
  std::vector<uint32_t> freeSlots_;
};

/// Neighbouring 64 KiB pages of a resource, and where they come from.
struct PageRun {
  ByteRange range;
  /// Null to leave them unbound.
  Memory* memory = nullptr;
  DeviceIndex owner{};
  uint64_t memoryOffset = 0;
};

/// Readies the memory of a run. It moves pages that the host may have mapped, so it belongs on the
/// program's thread, not on a queue's.
Result<void> preparePages(const PageRun& run);

/// A resource's address, and what it leads to on each device. The last bind wins.
class Binding {
 public:
  /// Throws `LimitExceeded` when the slots run out.
  Binding(Group& group, const DebugObjectInfo& resource, const ImageLayout* layout = nullptr);
  ~Binding();
  Binding(const Binding&) = delete;
  Binding& operator=(const Binding&) = delete;

  Address address() const { return slotAddress(slot_); }

  /// Device i uses instance `instances[i]`, or its own where `instances` is empty.
  Result<void> bind(Memory& memory, ByteRange range, std::span<const uint32_t> instances = {});

  /// `regions[i * N + j]` is what device i finds in instance j. `layout` is paged. A page that no
  /// region covers comes from the device's own instance.
  Result<void> bindSplit(Memory& memory, uint64_t offset, const ImageLayout& layout,
                         std::span<const VkRect2D> regions);

  /// Gives each device a page table of its own, with nothing in it. Unbound pages can be read and
  /// written, and hold nothing that lasts.
  Result<void> makeSparse(uint64_t bytes);
  /// Edits one device's page table. `preparePages` comes first.
  Result<void> bindPages(DeviceIndex device, const PageRun& run);

 private:
  void setSize(uint64_t bytes);
  void notifyObserver(DeviceIndex device, const PageRun& run);
  void adopt(std::vector<Mapping> views, uint64_t bytes);
  Result<void> place(DeviceIndex device, const Mapping& view, const PageRun& run);
  Result<Mapping> assemble(Memory& memory, uint64_t offset, const ImageLayout& layout,
                           DeviceIndex device, std::span<const VkRect2D> regions);

  Group& group_;
  uint32_t slot_;
  /// Each device's view of a split image or a sparse resource.
  std::vector<Mapping> views_;
};

}  // namespace tandem::group
