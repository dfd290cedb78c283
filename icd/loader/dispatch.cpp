// The loader's way in.
#include "icd/loader/dispatch.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

#include "base/log.hpp"
#include "icd/device/device.hpp"
#include "icd/entry_points.hpp"
#include "icd/loader/instance.hpp"

namespace tandem::icd {
namespace {

/// From 7 on, the loader can reach all of a driver through vk_icdGetInstanceProcAddr, which is what
/// VK_LUNARG_direct_driver_loading gives it.
constexpr uint32_t loaderInterfaceVersion = 7;

template <class Accept>
PFN_vkVoidFunction findEntryPoint(const char* name, const Accept& accept) {
  if (name == nullptr) return nullptr;
  for (const EntryPoint& entry :
       std::ranges::equal_range(entryPoints(), std::string_view{name}, {}, &EntryPoint::name))
    if (accept(entry)) return entry.function;
  return nullptr;
}

/// An instance hands out the functions of device extensions before any device has enabled them.
bool isAvailable(const Instance& instance, Extension extension) {
  const auto offered = offeredExtensions();
  const auto found = std::ranges::find(offered, extension, &ExtensionInfo::extension);
  return instance.extensions().has(extension) || found->level == Level::device;
}

VkResult enumerateExtensions(Level level, const char* layer, OutArray<VkExtensionProperties> out,
                             Extension withheld = Extension::core) {
  if (layer != nullptr) return VK_ERROR_LAYER_NOT_PRESENT;
  std::vector<VkExtensionProperties> found;
  for (const ExtensionInfo& info : offeredExtensions()) {
    if (info.level != level || info.extension == withheld) continue;
    found.push_back({.specVersion = info.revision});
    std::string_view{info.name}.copy(found.back().extensionName, VK_MAX_EXTENSION_NAME_SIZE - 1);
  }
  return out.assign(found);
}

}  // namespace

Result<void> ExtensionSet::enable(Level level, std::span<const char* const> names) {
  const auto offered = offeredExtensions();
  for (const std::string_view name : names) {
    const auto found = std::ranges::find(offered, name, &ExtensionInfo::name);
    if (found == offered.end() || found->level != level)
      return Error{VK_ERROR_EXTENSION_NOT_PRESENT, fmt::format("{} is not supported", name)};
    enabled_.set(static_cast<size_t>(found->extension));
  }
  return {};
}

VkResult enumerateInstanceExtensionProperties(const char* layer,
                                              OutArray<VkExtensionProperties> out) {
  return enumerateExtensions(Level::instance, layer, out);
}

VkResult enumerateDeviceExtensionProperties(PhysicalDevice& device, const char* layer,
                                            OutArray<VkExtensionProperties> out) {
  return enumerateExtensions(
      Level::device, layer, out,
      device.instance().sortsLast() ? Extension::EXT_pci_bus_info : Extension::core);
}

VkResult enumerateDeviceLayerProperties(PhysicalDevice&, OutArray<VkLayerProperties> out) {
  return out.assign({});
}

PFN_vkVoidFunction getInstanceProcAddr(Instance* instance, const char* name) {
  return findEntryPoint(name, [instance](const EntryPoint& entry) {
    if (entry.level == Level::global || entry.name == "vkGetInstanceProcAddr") return true;
    return instance != nullptr && isAvailable(*instance, entry.extension);
  });
}

PFN_vkVoidFunction getDeviceProcAddr(Device& device, const char* name) {
  return findEntryPoint(name, [&device](const EntryPoint& entry) {
    return entry.level == Level::device && device.extensions().has(entry.extension);
  });
}

VkResult currentFailure() noexcept {
  try {
    throw;
  } catch (const std::bad_alloc&) {
    return VK_ERROR_OUT_OF_HOST_MEMORY;
  } catch (const ForeignHandle&) {
    return VK_ERROR_VALIDATION_FAILED_EXT;
  } catch (const LimitExceeded& limit) {
    // Most commands permit no closer code, so the message has to name the cause.
    logError(limit.what());
    return VK_ERROR_OUT_OF_HOST_MEMORY;
  } catch (const std::exception& failure) {
    logError(failure.what());
  } catch (...) {
    logError("a callback threw an exception");
  }
  return VK_ERROR_UNKNOWN;
}

VkResult logged(const Error& error) {
  if (!error.message.empty()) logError(error.message);
  return error.code;
}

void* HostAllocator::allocate(size_t bytes, VkObjectType type) const {
  if (callbacks_.pfnAllocation == nullptr) return ::operator new(bytes);
  VkSystemAllocationScope scope = VK_SYSTEM_ALLOCATION_SCOPE_OBJECT;
  if (type == VK_OBJECT_TYPE_INSTANCE || type == VK_OBJECT_TYPE_PHYSICAL_DEVICE)
    scope = VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE;
  if (type == VK_OBJECT_TYPE_DEVICE || type == VK_OBJECT_TYPE_QUEUE)
    scope = VK_SYSTEM_ALLOCATION_SCOPE_DEVICE;
  void* memory =
      callbacks_.pfnAllocation(callbacks_.pUserData, bytes, alignof(std::max_align_t), scope);
  if (memory == nullptr) throw std::bad_alloc{};
  return memory;
}

void HostAllocator::free(void* memory) const {
  if (callbacks_.pfnFree == nullptr)
    ::operator delete(memory);
  else
    callbacks_.pfnFree(callbacks_.pUserData, memory);
}

void Destroyer::operator()(Object* object) const noexcept {
  if (object == nullptr) return;
  const HostAllocator host = object->host_;
  object->destruct_(object);
  host.free(object);
}

extern "C" {

[[gnu::visibility("default")]] VKAPI_ATTR VkResult VKAPI_CALL
vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t* version) {
  *version = std::min(*version, loaderInterfaceVersion);
  return VK_SUCCESS;
}

[[gnu::visibility("default")]] VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL
vk_icdGetPhysicalDeviceProcAddr(VkInstance, const char* name) {
  return findEntryPoint(
      name, [](const EntryPoint& entry) { return entry.level == Level::physicalDevice; });
}

[[gnu::visibility("default")]] VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL
vk_icdGetInstanceProcAddr(VkInstance instance, const char* name) {
  const std::string_view wanted = name != nullptr ? name : "";
  if (wanted == "vk_icdNegotiateLoaderICDInterfaceVersion")
    return reinterpret_cast<PFN_vkVoidFunction>(vk_icdNegotiateLoaderICDInterfaceVersion);
  if (wanted == "vk_icdGetPhysicalDeviceProcAddr")
    return reinterpret_cast<PFN_vkVoidFunction>(vk_icdGetPhysicalDeviceProcAddr);
  return getInstanceProcAddr(fromHandle(instance), name);
}

}  // extern "C"

}  // namespace tandem::icd
