// Handles that take memory, fences and semaphores to other devices and processes.
#include <fmt/core.h>

#include "icd/chain.hpp"
#include "icd/device/device.hpp"
#include "icd/entry_points.hpp"
#include "icd/resources/memory.hpp"
#include "icd/sync/sync.hpp"

namespace tandem::icd {
namespace {

constexpr auto fenceFile = VK_EXTERNAL_FENCE_HANDLE_TYPE_OPAQUE_FD_BIT;
constexpr auto semaphoreFile = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT;
constexpr auto fenceSyncFile = VK_EXTERNAL_FENCE_HANDLE_TYPE_SYNC_FD_BIT;
constexpr auto semaphoreSyncFile = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT;

Error unsupportedHandle(VkFlags type) {
  return {VK_ERROR_INVALID_EXTERNAL_HANDLE,
          fmt::format("handle type {:#x} is not supported here", type)};
}

Result<void> handOver(Result<UniqueFd> file, int* out) {
  *out = file ? file->release() : -1;
  if (!file) return file.error();
  return {};
}

/// Gives a fence or a semaphore the payload of a descriptor. `fresh` is one that nothing has used.
template <class State>
Result<void> importPayload(Device& device, ImportableObject<State>& object,
                           std::shared_ptr<State> fresh, int descriptor, bool syncFile,
                           bool temporary) {
  if (!syncFile) {
    if (auto accepted = checkExporter(device, descriptor); !accepted) return accepted;
  }
  auto imported = syncFile ? fresh->importSyncFile(descriptor, device.group().observer())
                           : fresh->importFile(descriptor);
  if (!imported) return imported;
  // A sync file cannot be reset or signalled again, so it is never imported permanently.
  object.replaceState(std::move(fresh), temporary || syncFile);
  return {};
}

Error refuseSyncFile(Device& device, const char* vuid, const Object& object, const char* cause) {
  device.reporter().error(vuid, object.debugInfo(),
                          fmt::format("it is exported as a sync file, but {}", cause));
  return {VK_ERROR_UNKNOWN};
}

constexpr const char* noSignal = "it is not signalled, and no signal of it is submitted";

/// The file takes over the pending signal, and the fence is reset ("Importing Fence Payloads").
Result<UniqueFd> exportSyncFile(Device& device, Fence& fence) {
  if (!fence.state()->willReach(1))
    return refuseSyncFile(device, "VUID-VkFenceGetFdInfoKHR-handleType-01454", fence, noSignal);
  auto unsignalled = std::make_shared<group::Fence>(device.group().monitor(), false);
  auto file = fence.state()->exportSyncFile(1, device.group().observer());
  if (!file) return file;
  if (fence.hasTemporary()) {
    fence.endTemporary();
    fence.state()->reset();
  } else {
    fence.replaceState(std::move(unsignalled), false);
  }
  return file;
}

/// The export counts as a wait for the semaphore ("Importing Semaphore Payloads").
Result<UniqueFd> exportSyncFile(Device& device, Semaphore& semaphore) {
  group::Semaphore& payload = *semaphore.state();
  if (payload.kind() != group::Semaphore::Kind::binary) {
    return refuseSyncFile(device, "VUID-VkSemaphoreGetFdInfoKHR-handleType-03253", semaphore,
                          "it is a timeline semaphore");
  }
  const uint64_t value = payload.nextValueToAwait();
  if (!payload.willReach(value)) {
    return refuseSyncFile(device, "VUID-VkSemaphoreGetFdInfoKHR-handleType-01135", semaphore,
                          noSignal);
  }
  auto file = payload.exportSyncFile(value, device.group().observer());
  if (!file) return file;
  payload.valueToAwait();
  semaphore.endTemporary();
  return file;
}

}  // namespace

Result<void> checkExporter(Device& importer, int descriptor) {
  if (importer.instance().hardware().sharesAcrossUuids) return {};
  const group::DeviceMask importers = importer.group().physicalDevices();
  const group::DeviceMask exporters{MemoryFile::exporterOf(descriptor).value_or(importers.bits())};
  if (!(exporters & importers).empty()) return {};
  return Error{VK_ERROR_INVALID_EXTERNAL_HANDLE,
               fmt::format("{} cannot import an opaque file descriptor of {}, which has another "
                           "deviceUUID; share host memory or a sync file instead",
                           describePhysicalDevices(importers), describePhysicalDevices(exporters))};
}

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
  if (info.handleType != fenceFile && info.handleType != fenceSyncFile) return;
  out.exportFromImportedHandleTypes = info.handleType;
  out.compatibleHandleTypes = info.handleType;
  out.externalFenceFeatures =
      VK_EXTERNAL_FENCE_FEATURE_EXPORTABLE_BIT | VK_EXTERNAL_FENCE_FEATURE_IMPORTABLE_BIT;
}

Result<void> getFenceFdKHR(Device& device, const VkFenceGetFdInfoKHR& info, int* out) {
  Fence& fence = *fromHandle(info.fence);
  return handOver(info.handleType == fenceSyncFile ? exportSyncFile(device, fence)
                                                   : fence.state()->exportFile(),
                  out);
}

Result<void> importFenceFdKHR(Device& device, const VkImportFenceFdInfoKHR& info) {
  const bool syncFile = info.handleType == fenceSyncFile;
  if (info.handleType != fenceFile && !syncFile) return unsupportedHandle(info.handleType);
  return importPayload(device, *fromHandle(info.fence),
                       std::make_shared<group::Fence>(device.group().monitor(), false), info.fd,
                       syncFile, (info.flags & VK_FENCE_IMPORT_TEMPORARY_BIT) != 0);
}

void getPhysicalDeviceExternalSemaphoreProperties(PhysicalDevice&,
                                                  const VkPhysicalDeviceExternalSemaphoreInfo& info,
                                                  VkExternalSemaphoreProperties& out) {
  out = {.sType = out.sType, .pNext = out.pNext};
  const auto* type = chained<VkSemaphoreTypeCreateInfo>(info);
  const bool binary = type == nullptr || type->semaphoreType == VK_SEMAPHORE_TYPE_BINARY;
  if (info.handleType != semaphoreFile && !(info.handleType == semaphoreSyncFile && binary)) return;
  out.exportFromImportedHandleTypes = info.handleType;
  out.compatibleHandleTypes = info.handleType;
  out.externalSemaphoreFeatures =
      VK_EXTERNAL_SEMAPHORE_FEATURE_EXPORTABLE_BIT | VK_EXTERNAL_SEMAPHORE_FEATURE_IMPORTABLE_BIT;
}

Result<void> getSemaphoreFdKHR(Device& device, const VkSemaphoreGetFdInfoKHR& info, int* out) {
  Semaphore& semaphore = *fromHandle(info.semaphore);
  return handOver(info.handleType == semaphoreSyncFile ? exportSyncFile(device, semaphore)
                                                       : semaphore.state()->exportFile(),
                  out);
}

Result<void> importSemaphoreFdKHR(Device& device, const VkImportSemaphoreFdInfoKHR& info) {
  Semaphore& semaphore = *fromHandle(info.semaphore);
  const group::Semaphore::Kind kind = semaphore.state()->kind();
  const bool syncFile =
      info.handleType == semaphoreSyncFile && kind == group::Semaphore::Kind::binary;
  if (info.handleType != semaphoreFile && !syncFile) return unsupportedHandle(info.handleType);
  return importPayload(device, semaphore,
                       std::make_shared<group::Semaphore>(device.group().monitor(), kind, 0),
                       info.fd, syncFile, (info.flags & VK_SEMAPHORE_IMPORT_TEMPORARY_BIT) != 0);
}

}  // namespace tandem::icd
