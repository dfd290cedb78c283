// Handles that take memory, fences and semaphores to other devices and processes.
#include <fmt/core.h>

#include "icd/device/device.hpp"
#include "icd/entry_points.hpp"
#include "icd/resources/memory.hpp"
#include "icd/sync/sync.hpp"

namespace tandem::icd {
namespace {

constexpr auto fenceFile = VK_EXTERNAL_FENCE_HANDLE_TYPE_OPAQUE_FD_BIT;
constexpr auto semaphoreFile = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT;

Error unsupportedHandle(VkFlags type) {
  return {VK_ERROR_INVALID_EXTERNAL_HANDLE,
          fmt::format("handle type {:#x} is not supported here", type)};
}

Result<void> handOver(Result<UniqueFd> file, int* out) {
  *out = file ? file->release() : -1;
  if (!file) return file.error();
  return {};
}

}  // namespace

VkExternalMemoryProperties externalProperties(VkExternalMemoryHandleTypeFlags type, bool paged) {
  VkExternalMemoryProperties properties{.compatibleHandleTypes = type};
  if (type == memoryFile || (type == hostPointer && !paged))
    properties.externalMemoryFeatures = VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT;
  if (type == memoryFile) {
    properties.externalMemoryFeatures |= VK_EXTERNAL_MEMORY_FEATURE_EXPORTABLE_BIT;
    properties.exportFromImportedHandleTypes = type;
  }
  return properties;
}

void getPhysicalDeviceExternalBufferProperties(PhysicalDevice&,
                                               const VkPhysicalDeviceExternalBufferInfo& info,
                                               VkExternalBufferProperties& out) {
  out.externalMemoryProperties =
      externalProperties(info.handleType, (info.flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT) != 0);
}

Result<void> getMemoryHostPointerPropertiesEXT(Device& device,
                                               VkExternalMemoryHandleTypeFlagBits type, const void*,
                                               VkMemoryHostPointerPropertiesEXT& out) {
  out.memoryTypeBits = type == hostPointer ? hostPointerTypes(device) : 0;
  if (type != hostPointer) return unsupportedHandle(type);
  return {};
}

// This call is for handles that are not opaque, and there are none.
Result<void> getMemoryFdPropertiesKHR(Device&, VkExternalMemoryHandleTypeFlagBits type, int,
                                      VkMemoryFdPropertiesKHR& out) {
  out.memoryTypeBits = 0;
  return unsupportedHandle(type);
}

Result<void> getMemoryFdKHR(Device&, const VkMemoryGetFdInfoKHR& info, int* out) {
  return handOver(fromHandle(info.memory)->instances().exportFile(), out);
}

void getPhysicalDeviceExternalFenceProperties(PhysicalDevice&,
                                              const VkPhysicalDeviceExternalFenceInfo& info,
                                              VkExternalFenceProperties& out) {
  out = {.sType = out.sType, .pNext = out.pNext};
  if (info.handleType != fenceFile) return;
  out.exportFromImportedHandleTypes = fenceFile;
  out.compatibleHandleTypes = fenceFile;
  out.externalFenceFeatures =
      VK_EXTERNAL_FENCE_FEATURE_EXPORTABLE_BIT | VK_EXTERNAL_FENCE_FEATURE_IMPORTABLE_BIT;
}

Result<void> getFenceFdKHR(Device&, const VkFenceGetFdInfoKHR& info, int* out) {
  return handOver(fromHandle(info.fence)->state()->exportFile(), out);
}

Result<void> importFenceFdKHR(Device& device, const VkImportFenceFdInfoKHR& info) {
  if (info.handleType != fenceFile) return unsupportedHandle(info.handleType);
  return fromHandle(info.fence)
      ->importFile(std::make_shared<group::Fence>(device.group().monitor(), false), info.fd,
                   (info.flags & VK_FENCE_IMPORT_TEMPORARY_BIT) != 0);
}

void getPhysicalDeviceExternalSemaphoreProperties(PhysicalDevice&,
                                                  const VkPhysicalDeviceExternalSemaphoreInfo& info,
                                                  VkExternalSemaphoreProperties& out) {
  out = {.sType = out.sType, .pNext = out.pNext};
  if (info.handleType != semaphoreFile) return;
  out.exportFromImportedHandleTypes = semaphoreFile;
  out.compatibleHandleTypes = semaphoreFile;
  out.externalSemaphoreFeatures =
      VK_EXTERNAL_SEMAPHORE_FEATURE_EXPORTABLE_BIT | VK_EXTERNAL_SEMAPHORE_FEATURE_IMPORTABLE_BIT;
}

Result<void> getSemaphoreFdKHR(Device&, const VkSemaphoreGetFdInfoKHR& info, int* out) {
  return handOver(fromHandle(info.semaphore)->state()->exportFile(), out);
}

Result<void> importSemaphoreFdKHR(Device& device, const VkImportSemaphoreFdInfoKHR& info) {
  if (info.handleType != semaphoreFile) return unsupportedHandle(info.handleType);
  Semaphore& semaphore = *fromHandle(info.semaphore);
  return semaphore.importFile(
      std::make_shared<group::Semaphore>(device.group().monitor(), semaphore.state()->kind(), 0),
      info.fd, (info.flags & VK_SEMAPHORE_IMPORT_TEMPORARY_BIT) != 0);
}

}  // namespace tandem::icd
