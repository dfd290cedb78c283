// Device memory, and what buffers and images ask of it.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <memory>
#include <span>

#include "devgroup/memory/memory.hpp"
#include "icd/object.hpp"

namespace tandem::icd {

/// Resources start on a cache line.
constexpr VkDeviceSize resourceAlignment = 64;
/// A flush or an invalidation of non-coherent memory covers whole cache lines.
constexpr VkDeviceSize nonCoherentAtomBytes = 64;
constexpr VkDeviceSize maxAllocationBytes = VkDeviceSize{1} << 32;

/// The memory types into which a host pointer can be imported.
uint32_t hostPointerTypes(const Device& device);

constexpr auto hostPointer = VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT;
constexpr auto memoryFile = VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT;

/// What can be done with a kind of handle, for a resource that is sparse or split or is neither.
VkExternalMemoryProperties externalProperties(VkExternalMemoryHandleTypeFlags type, bool paged);

/// Fails for an opaque descriptor of a device with another UUID, where the hardware refuses those.
Result<void> checkExporter(Device& importer, int descriptor);

class DeviceMemory : public Object {
 public:
  explicit DeviceMemory(std::unique_ptr<group::Memory> instances)
      : instances_{std::move(instances)} {}
  group::Memory& instances() const { return *instances_; }
  /// Empty while the memory is not mapped.
  group::ByteRange& mapped() { return mapped_; }

 private:
  std::unique_ptr<group::Memory> instances_;
  group::ByteRange mapped_;
};

/// Every resource may use every memory type, and none asks for a dedicated allocation.
void writeRequirements(const Device& device, VkDeviceSize bytes, bool wholePages,
                       VkMemoryRequirements2& out);

/// The VUIDs for a binding's device indices, which differ between buffers and images.
struct BindingRules {
  const char* count;
  const char* valid;
  const char* allocated;
};

/// Reports the rules that `indices` breaks. Returns it, or the default where its length is wrong.
std::span<const uint32_t> checkedInstances(Device& device, const Object& resource,
                                           const group::Memory& memory,
                                           std::span<const uint32_t> indices,
                                           const BindingRules& rules);

}  // namespace tandem::icd
