#include "icd/resources/buffer.hpp"

#include <fmt/core.h>

#include "icd/chain.hpp"
#include "icd/device/device.hpp"
#include "icd/entry_points.hpp"
#include "icd/resources/memory.hpp"

namespace tandem::icd {
namespace {

constexpr BindingRules bufferRules{
    .count = "VUID-VkBindBufferMemoryDeviceGroupInfo-deviceIndexCount-01606",
    .valid = "VUID-VkBindBufferMemoryDeviceGroupInfo-pDeviceIndices-01607",
    .allocated = "VUID-VkBindBufferMemoryInfo-pNext-01605"};

bool isSparse(const VkBufferCreateInfo& info) {
  return (info.flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT) != 0;
}

void checkAddressesEnabled(Device& device, const Object& object, const char* vuid) {
  if (device.size() == 1 || device.features().bufferDeviceAddressMultiDevice) return;
  device.reporter().error(
      vuid, object.debugInfo(),
      fmt::format("its address is taken on {} devices without bufferDeviceAddressMultiDevice",
                  device.size()));
}

}  // namespace

Result<Owned<Buffer>> createBuffer(Device& device, const VkBufferCreateInfo& info,
                                   const HostAllocator& host) {
  if (info.size > maxAllocationBytes) {
    return Error{VK_ERROR_OUT_OF_DEVICE_MEMORY,
                 fmt::format("a buffer cannot have {} bytes; the most is {}", info.size,
                             maxAllocationBytes)};
  }
  Owned<Buffer> buffer =
      host.make<Buffer>(device.group(), info.size, isSparse(info), info.sharingMode);
  if (buffer->sparse()) {
    if (auto made = buffer->binding().makeSparse(info.size); !made) return made.error();
  }
  return buffer;
}

Result<Owned<BufferView>> createBufferView(Device&, const VkBufferViewCreateInfo& info,
                                           const HostAllocator& host) {
  const Buffer& buffer = *fromHandle(info.buffer);
  return host.make<BufferView>(buffer, buffer.range(info.offset, info.range), info.format);
}

void getBufferMemoryRequirements2(Device& device, const VkBufferMemoryRequirementsInfo2& info,
                                  VkMemoryRequirements2& out) {
  const Buffer& buffer = *fromHandle(info.buffer);
  writeRequirements(device, buffer.bytes(), buffer.sparse(), out);
}

void getDeviceBufferMemoryRequirements(Device& device, const VkDeviceBufferMemoryRequirements& info,
                                       VkMemoryRequirements2& out) {
  writeRequirements(device, info.pCreateInfo->size, isSparse(*info.pCreateInfo), out);
}

void getBufferMemoryRequirements(Device& device, Buffer& buffer, VkMemoryRequirements& out) {
  VkMemoryRequirements2 newer{};
  getBufferMemoryRequirements2(device, {.buffer = toHandle(&buffer)}, newer);
  out = newer.memoryRequirements;
}

Result<void> bindBufferMemory2(Device& device, std::span<const VkBindBufferMemoryInfo> infos) {
  for (const VkBindBufferMemoryInfo& info : infos) {
    Buffer& buffer = *fromHandle(info.buffer);
    group::Memory& memory = fromHandle(info.memory)->instances();
    std::span<const uint32_t> instances;
    if (const auto* placement = chained<VkBindBufferMemoryDeviceGroupInfo>(info)) {
      instances =
          checkedInstances(device, buffer, memory,
                           {placement->pDeviceIndices, placement->deviceIndexCount}, bufferRules);
    }
    auto bound = buffer.binding().bind(memory, {info.memoryOffset, buffer.bytes()}, instances);
    if (!bound) return bound;
  }
  return {};
}

Result<void> bindBufferMemory(Device& device, Buffer& buffer, DeviceMemory& memory,
                              VkDeviceSize offset) {
  const VkBindBufferMemoryInfo info{
      .buffer = toHandle(&buffer), .memory = toHandle(&memory), .memoryOffset = offset};
  return bindBufferMemory2(device, {&info, 1});
}

VkDeviceAddress getBufferDeviceAddress(Device& device, const VkBufferDeviceAddressInfo& info) {
  const Buffer& buffer = *fromHandle(info.buffer);
  checkAddressesEnabled(device, buffer, "VUID-vkGetBufferDeviceAddress-device-03325");
  return static_cast<VkDeviceAddress>(buffer.address(0));
}

// Addresses cannot be captured for replay, which a result of zero says.

uint64_t getBufferOpaqueCaptureAddress(Device& device, const VkBufferDeviceAddressInfo& info) {
  checkAddressesEnabled(device, *fromHandle(info.buffer),
                        "VUID-vkGetBufferOpaqueCaptureAddress-device-03327");
  return 0;
}

uint64_t getDeviceMemoryOpaqueCaptureAddress(Device& device,
                                             const VkDeviceMemoryOpaqueCaptureAddressInfo& info) {
  checkAddressesEnabled(device, *fromHandle(info.memory),
                        "VUID-vkGetDeviceMemoryOpaqueCaptureAddress-device-03335");
  return 0;
}

}  // namespace tandem::icd
