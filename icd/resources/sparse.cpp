#include "icd/resources/sparse.hpp"

#include <fmt/core.h>

#include <stdexcept>

#include "base/format.hpp"
#include "icd/device/device.hpp"
#include "icd/resources/buffer.hpp"
#include "icd/resources/image.hpp"
#include "icd/resources/memory.hpp"

namespace tandem::icd {
namespace {

struct PageTableEdit {
  group::Binding* binding = nullptr;
  group::PageRun run;
};

class SparseBindPlanner {
 public:
  SparseBindPlanner(Device& device, group::DeviceIndex owner) : device_{device}, owner_{owner} {}

  void addOpaque(group::Binding& binding, std::span<const VkSparseMemoryBind> binds) {
    for (const VkSparseMemoryBind& bind : binds)
      add(binding, {bind.resourceOffset, roundUp<uint64_t>(bind.size, pageBytes)}, bind.memory,
          bind.memoryOffset);
  }

  /// The region's blocks follow each other in the memory, row by row and slice by slice.
  void addRegion(Image& image, const VkSparseImageMemoryBind& bind) {
    const ImageLayout& layout = image.layout();
    const auto [aspects, level, layer] = bind.subresource;
    uint64_t memoryOffset = bind.memoryOffset;
    for (const auto& block : blockShapes(layout.shape().format, layout.shape().type)) {
      if ((block.aspectMask & aspects) == 0) continue;
      const VkSubresourceLayout place = layout.subresource(block.aspectMask, level, layer);
      const VkExtent3D size = block.imageGranularity;
      const uint64_t rowPitch =
          uint64_t{divideRoundingUp(layout.levelExtent(level).width, size.width)} * pageBytes;
      const uint64_t runBytes =
          uint64_t{divideRoundingUp(bind.extent.width, size.width)} * pageBytes;
      const uint64_t corner =
          place.offset + static_cast<uint32_t>(bind.offset.z) * place.depthPitch +
          static_cast<uint32_t>(bind.offset.y) / size.height * rowPitch +
          uint64_t{static_cast<uint32_t>(bind.offset.x) / size.width} * pageBytes;
      for (uint32_t slice = 0; slice < bind.extent.depth; ++slice) {
        for (uint32_t row = 0; row < divideRoundingUp(bind.extent.height, size.height); ++row) {
          add(image.binding(), {corner + slice * place.depthPitch + row * rowPitch, runBytes},
              bind.memory, memoryOffset);
          memoryOffset += runBytes;
        }
      }
    }
  }

  std::vector<PageTableEdit>& edits() { return edits_; }

 private:
  void add(group::Binding& binding, group::ByteRange range, VkDeviceMemory handle,
           uint64_t memoryOffset) {
    if (range.bytes == 0) return;
    const DeviceMemory* source = fromHandle(handle);
    group::Memory* memory = source != nullptr ? &source->instances() : nullptr;
    if (memory != nullptr && memory->instance(owner_) == nullptr) {
      device_.reporter().error("VUID-VkDeviceGroupBindSparseInfo-memoryDeviceIndex-01119",
                               source->debugInfo(),
                               fmt::format("its instance {} is bound, but it has device mask {:#x}",
                                           number(owner_), memory->owners().bits()));
    }
    if (!edits_.empty()) {
      auto& [lastBinding, last] = edits_.back();
      if (lastBinding == &binding && last.memory == memory && last.range.end() == range.offset &&
          last.memoryOffset + last.range.bytes == memoryOffset) {
        last.range.bytes += range.bytes;
        return;
      }
    }
    edits_.push_back({&binding, {range, memory, owner_, memoryOffset}});
  }

  Device& device_;
  group::DeviceIndex owner_;
  std::vector<PageTableEdit> edits_;
};

}  // namespace

Result<std::function<void()>> planSparseBinds(Device& device, const VkBindSparseInfo& info,
                                              group::DeviceIndex resourceDevice,
                                              group::DeviceIndex memoryDevice) {
  SparseBindPlanner plan{device, memoryDevice};
  for (const auto& binds : std::span{info.pBufferBinds, info.bufferBindCount})
    plan.addOpaque(fromHandle(binds.buffer)->binding(), {binds.pBinds, binds.bindCount});
  for (const auto& binds : std::span{info.pImageOpaqueBinds, info.imageOpaqueBindCount})
    plan.addOpaque(fromHandle(binds.image)->binding(), {binds.pBinds, binds.bindCount});
  for (const auto& binds : std::span{info.pImageBinds, info.imageBindCount})
    for (const VkSparseImageMemoryBind& bind : std::span{binds.pBinds, binds.bindCount})
      plan.addRegion(*fromHandle(binds.image), bind);

  for (const PageTableEdit& edit : plan.edits())
    if (auto prepared = group::preparePages(edit.run); !prepared) return prepared.error();
  return [edits = std::move(plan.edits()), resourceDevice] {
    for (const PageTableEdit& edit : edits)
      if (auto bound = edit.binding->bindPages(resourceDevice, edit.run); !bound)
        throw std::runtime_error{bound.error().message};
  };
}

}  // namespace tandem::icd
