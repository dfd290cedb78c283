#include "devgroup/memory/binding.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <new>

#include "base/bits.hpp"
#include "base/format.hpp"
#include "devgroup/group.hpp"

namespace tandem::group {
namespace {

Result<void> checkFit(const Memory& memory, ByteRange range) {
  if (range.offset <= memory.bytes() && range.bytes <= memory.bytes() - range.offset) return {};
  return Error{VK_ERROR_OUT_OF_DEVICE_MEMORY,
               fmt::format("cannot bind {} bytes at offset {} of an allocation of {} bytes",
                           range.bytes, range.offset, memory.bytes())};
}

bool contains(const VkRect2D& rectangle, int64_t x, int64_t y) {
  return x >= rectangle.offset.x && x - rectangle.offset.x < rectangle.extent.width &&
         y >= rectangle.offset.y && y - rectangle.offset.y < rectangle.extent.height;
}

/// The instance in which `device` finds each page of an image. `regions` has one for each instance.
std::vector<DeviceIndex> pageOwners(const ImageLayout& layout, DeviceIndex device,
                                    std::span<const VkRect2D> regions) {
  std::vector<DeviceIndex> owners(layout.bytes() / pageBytes, device);
  const ImageShape& shape = layout.shape();
  for (const VkImageAspectFlags aspect : setBits(formatInfo(shape.format).aspects)) {
    const VkExtent2D page = pageExtent(formatInfo(planeFormat(shape.format, aspect)).bytes);
    size_t index = layout.subresource(aspect, 0, 0).offset / pageBytes;
    for (uint32_t y = 0; y < shape.extent.height; y += page.height) {
      for (uint32_t x = 0; x < shape.extent.width && index < owners.size();
           x += page.width, ++index) {
        const auto found = std::ranges::find_if(
            regions, [&](const VkRect2D& region) { return contains(region, x, y); });
        if (found != regions.end()) owners[index] = DeviceIndex(found - regions.begin());
      }
    }
  }
  return owners;
}

}  // namespace

AddressSpace::AddressSpace(uint32_t devices)
    : tables_{Mapping::require(size_t{devices} * slotCount * sizeof(std::byte*))},
      resources_{Mapping::require(slotCount * sizeof(SlotResource))},
      sizes_{Mapping::require(slotCount * sizeof(uint32_t))} {}

std::byte** AddressSpace::row(DeviceIndex device) const {
  return reinterpret_cast<std::byte**>(tables_.data()) + size_t{number(device)} * slotCount;
}

uint32_t AddressSpace::claim(const SlotResource& resource) {
  const std::lock_guard lock{mutex_};
  if (freeSlots_.empty()) {
    if (slotsUsed_ == slotCount) {
      throw LimitExceeded{
          fmt::format("a device cannot have more than {} buffers and images", slotCount - 1)};
    }
    // Releasing a slot must not allocate.
    freeSlots_.reserve(std::bit_ceil(slotsUsed_));
    freeSlots_.push_back(slotsUsed_++);
  }
  const uint32_t slot = freeSlots_.back();
  freeSlots_.pop_back();
  resources()[slot] = resource;
  return slot;
}

void AddressSpace::release(uint32_t slot) {
  const std::lock_guard lock{mutex_};
  resources()[slot] = {};
  sizes()[slot] = 0;
  freeSlots_.push_back(slot);
}

Binding::Binding(Group& group, const DebugObjectInfo& resource, VkSharingMode sharing,
                 const ImageLayout* layout)
    : group_{group},
      lifetime_{group.options().checks},
      slot_{group.addresses().claim({&resource, layout, sharing == VK_SHARING_MODE_EXCLUSIVE})} {}

Binding::~Binding() {
  if (GroupObserver* observer = group_.observer()) observer->onDestroyResource(address());
  for (const DeviceIndex device : group_.everyDevice())
    group_.addresses().row(device)[slot_] = nullptr;
  group_.addresses().release(slot_);
}

void Binding::setSize(uint64_t bytes) {
  group_.addresses().sizes()[slot_] = static_cast<uint32_t>(std::min<uint64_t>(bytes, UINT32_MAX));
}

void Binding::notifyObserver(DeviceIndex device, const PageRun& run) {
  if (GroupObserver* observer = group_.observer()) observer->onBind(address(), device, run);
}

Result<void> Binding::bind(Memory& memory, ByteRange range, std::span<const uint32_t> instances) {
  if (auto fits = checkFit(memory, range); !fits) return fits;
  lifetime_.dependOn(memory.lifetime());
  memory.prepare(range);
  DeviceMask lacking;
  for (const DeviceIndex device : group_.everyDevice()) {
    const DeviceIndex byDefault =
        memory.locality() == Locality::hostVisibleDevice ? DeviceIndex{0} : device;
    const DeviceIndex owner =
        instances.empty() ? byDefault : DeviceIndex{instances[number(device)]};
    notifyObserver(device, {{0, range.bytes}, &memory, owner, range.offset});
    std::byte*& entry = group_.addresses().row(device)[slot_];
    if (std::byte* start = memory.instance(owner)) {
      entry = start + range.offset;
      continue;
    }
    auto standIn = group_.poison().standIn(range.bytes);
    if (!standIn) return standIn.error();
    entry = *standIn;
    lacking = lacking | DeviceMask::only(device);
  }
  group_.addresses().resources()[slot_].lacking = lacking;
  setSize(range.bytes);
  views_.clear();
  return {};
}

Result<void> Binding::bindSplit(Memory& memory, uint64_t offset, const ImageLayout& layout,
                                std::span<const VkRect2D> regions) {
  const ByteRange range{offset, layout.bytes()};
  if (memory.locality() != Locality::device) return bind(memory, range);
  if (auto fits = checkFit(memory, range); !fits) return fits;
  lifetime_.dependOn(memory.lifetime());
  memory.prepare(range);

  std::vector<Mapping> views;
  for (const DeviceIndex device : group_.everyDevice()) {
    auto view = assemble(memory, offset, layout, device,
                         regions.subspan(size_t{number(device)} * group_.size(), group_.size()));
    if (!view) return view.error();
    views.push_back(std::move(*view));
  }
  adopt(std::move(views), range.bytes);
  return {};
}

void Binding::adopt(std::vector<Mapping> views, uint64_t bytes) {
  setSize(bytes);
  views_ = std::move(views);
  for (const DeviceIndex device : group_.everyDevice())
    group_.addresses().row(device)[slot_] = views_[number(device)].data();
  group_.addresses().resources()[slot_].lacking = {};
}

Result<void> Binding::makeSparse(uint64_t bytes) {
  std::vector<Mapping> views;
  while (views.size() < group_.size()) {
    auto view = Mapping::reserve(roundUp<uint64_t>(bytes, pageBytes) + overreadBytes);
    if (!view) return view.error();
    views.push_back(std::move(*view));
  }
  adopt(std::move(views), bytes);
  return {};
}

Result<void> preparePages(const PageRun& run) {
  if (run.memory == nullptr || run.memory->instance(run.owner) == nullptr) return {};
  const ByteRange source{run.memoryOffset, run.range.bytes};
  if (auto fits = checkFit(*run.memory, source); !fits) return fits;
  run.memory->prepare(source);
  return run.memory->share(run.owner, source);
}

Result<void> Binding::bindPages(DeviceIndex device, const PageRun& run) {
  if (views_.empty() || run.range.offset > views_.front().size() ||
      run.range.bytes > views_.front().size() - run.range.offset) {
    return Error{VK_ERROR_UNKNOWN,
                 fmt::format("a resource has no sparse range of {} bytes at offset {}",
                             run.range.bytes, run.range.offset)};
  }
  return place(device, views_[number(device)], run);
}

Result<void> Binding::place(DeviceIndex device, const Mapping& view, const PageRun& run) {
  notifyObserver(device, run);
  const std::span pages{view.data() + run.range.offset, run.range.bytes};
  if (run.memory != nullptr && run.memory->instance(run.owner) != nullptr)
    return run.memory->mirror(run.owner, run.memoryOffset, pages);
  auto blanked = Mapping::blank(pages);
  if (blanked && run.memory != nullptr) group_.poison().fillOnDemand(pages, missingInstance);
  return blanked;
}

Result<Mapping> Binding::assemble(Memory& memory, uint64_t offset, const ImageLayout& layout,
                                  DeviceIndex device, std::span<const VkRect2D> regions) {
  auto view = Mapping::reserve(layout.bytes() + overreadBytes);
  if (!view) return view;
  const std::vector<DeviceIndex> owners = pageOwners(layout, device, regions);
  // Neighbours from one instance share a mapping.
  for (size_t first = 0, end = 0; first < owners.size(); first = end) {
    while (end < owners.size() && owners[end] == owners[first]) ++end;
    const PageRun run{{first * pageBytes, (end - first) * pageBytes},
                      &memory,
                      owners[first],
                      offset + first * pageBytes};
    if (auto prepared = preparePages(run); !prepared) return prepared.error();
    if (auto placed = place(device, *view, run); !placed) return placed.error();
  }
  return view;
}

}  // namespace tandem::group
