// Memory bindings: where each device finds a buffer or an image. base/address.hpp explains slots.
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

/// The buffer or image that has a slot.
struct SlotResource {
  const DebugObjectInfo* resource = nullptr;
  /// Null for a buffer.
  const ImageLayout* layout = nullptr;
  /// Whether it was created with VK_SHARING_MODE_EXCLUSIVE.
  bool exclusive = true;
  /// The devices that are bound to an instance that does not exist.
  DeviceMask lacking;
};

/// The slots of a logical device, and each physical device's table from slot to host pointer.
class AddressSpace {
 public:
  /// Throws std::bad_alloc.
  explicit AddressSpace(uint32_t devices);

  SlotTable table(DeviceIndex device) const { return row(device); }
  const SlotResource& resourceAt(Address address) const { return resources()[slotOf(address)]; }
  /// The size of each slot's resource, capped at 32 bits. 0 until the resource is bound.
  uint32_t* sizes() const { return reinterpret_cast<uint32_t*>(sizes_.data()); }

 private:
  friend class Binding;

  uint32_t claim(const SlotResource& resource);
  void release(uint32_t slot);
  std::byte** row(DeviceIndex device) const;
  SlotResource* resources() const { return reinterpret_cast<SlotResource*>(resources_.data()); }

  Mapping tables_;
  Mapping resources_;
  Mapping sizes_;
  std::mutex mutex_;
  uint32_t slotsUsed_ = 1;
  std::vector<uint32_t> freeSlots_;
};

/// A range of a resource, and the memory instance behind it. For a sparse or split binding it is
/// whole 64 KiB pages.
struct PageRun {
  ByteRange range;
  /// Null to leave the range unbound.
  Memory* memory = nullptr;
  DeviceIndex owner{};
  uint64_t memoryOffset = 0;
};

/// Makes the memory of a run ready to be mapped into a page table. It moves pages that the host may
/// have mapped, so it belongs on the program's thread, not on a queue's.
Result<void> preparePages(const PageRun& run);

/// Owns a resource's slot, and sets what that leads to on each device. The last bind wins.
class Binding {
 public:
  /// Throws `LimitExceeded` when the slots run out.
  Binding(Group& group, const DebugObjectInfo& resource, VkSharingMode sharing,
          const ImageLayout* layout = nullptr);
  ~Binding();
  Binding(const Binding&) = delete;
  Binding& operator=(const Binding&) = delete;

  Address address() const { return slotAddress(slot_); }
  /// It ends with the resource, or with the memory that the whole resource is bound to.
  const Lifetime& lifetime() const { return lifetime_; }

  /// Binds the whole resource. Device i uses instance `instances[i]`, or its own where `instances`
  /// is empty.
  Result<void> bind(Memory& memory, ByteRange range, std::span<const uint32_t> instances = {});

  /// Binds a split-instance image. `regions[i * N + j]` is what device i finds in instance j.
  /// `layout` is paged. A page that no region covers comes from the device's own instance.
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
  Lifetime lifetime_;
  uint32_t slot_;
  /// Each device's mapping (its page table) of a split image or a sparse resource.
  std::vector<Mapping> views_;
};

}  // namespace tandem::group
