// Submission. Its forms have different defaults, so each has its own way to a batch.
#include <fmt/core.h>

#include "icd/chain.hpp"
#include "icd/commands/command_buffer.hpp"
#include "icd/device/device.hpp"
#include "icd/entry_points.hpp"
#include "icd/loader/dispatch.hpp"
#include "icd/resources/sparse.hpp"
#include "icd/sync/sync.hpp"

namespace tandem::icd {
namespace {

template <class T>
T elementOr(std::span<const T> elements, size_t index, T fallback) {
  return elements.data() != nullptr && index < elements.size() ? elements[index] : fallback;
}

/// `waits` is null for a signal.
std::shared_ptr<group::Semaphore> stateFor(SemaphoreWaits* waits, Semaphore& semaphore) {
  return waits != nullptr ? waits->add(semaphore) : semaphore.state();
}

/// With `byDefault`, the program gave no mask.
group::CommandListSubmit toSubmit(CommandBuffer& commands, group::DeviceMask devices,
                                  bool byDefault) {
  // Half a command buffer could wait for an event that the other half was to set.
  if (commands.result() != VK_SUCCESS) {
    commands.device().group().monitor().lose(
        "the device is lost: a command buffer is submitted though its recording has failed");
  }
  if (MaskCoverage* coverage = commands.coverage()) coverage->addSubmission(devices, byDefault);
  return {&commands.list(), devices};
}

void checkCounts(Queue& queue, const VkSubmitInfo& info, const VkDeviceGroupSubmitInfo& devices) {
  const auto check = [&](const char* vuid, const char* what, uint32_t given, uint32_t needed) {
    if (given == needed) return;
    queue.device().reporter().error(
        vuid, queue.debugInfo(),
        fmt::format("{} is {}, but VkSubmitInfo has {}", what, given, needed));
  };
  check("VUID-VkDeviceGroupSubmitInfo-waitSemaphoreCount-00082", "waitSemaphoreCount",
        devices.waitSemaphoreCount, info.waitSemaphoreCount);
  check("VUID-VkDeviceGroupSubmitInfo-commandBufferCount-00083", "commandBufferCount",
        devices.commandBufferCount, info.commandBufferCount);
  check("VUID-VkDeviceGroupSubmitInfo-signalSemaphoreCount-00084", "signalSemaphoreCount",
        devices.signalSemaphoreCount, info.signalSemaphoreCount);
}

std::vector<group::SemaphoreSubmit> toSemaphoreSubmits(Device& device, SemaphoreWaits* waits,
                                                       std::span<const VkSemaphore> handles,
                                                       std::span<const uint64_t> values,
                                                       std::span<const uint32_t> indices) {
  std::vector<group::SemaphoreSubmit> submits;
  for (size_t index = 0; index < handles.size(); ++index) {
    Semaphore& semaphore = *fromHandle(handles[index]);
    submits.push_back(
        {stateFor(waits, semaphore), elementOr<uint64_t>(values, index, 0),
         device.checkedIndex(elementOr(indices, index, 0U),
                             "VUID-VkDeviceGroupSubmitInfo-pWaitSemaphoreDeviceIndices-00085",
                             semaphore)});
  }
  return submits;
}

/// Without VkDeviceGroupSubmitInfo, everything runs on device 0. A mask of 0 is no device.
group::Batch toBatch(Queue& queue, const VkSubmitInfo& info, SemaphoreWaits& waits) {
  Device& device = queue.device();
  VkDeviceGroupSubmitInfo devices{};
  if (const auto* given = chained<VkDeviceGroupSubmitInfo>(info)) {
    devices = *given;
    checkCounts(queue, info, devices);
  }
  VkTimelineSemaphoreSubmitInfo values{};
  if (const auto* given = chained<VkTimelineSemaphoreSubmitInfo>(info)) values = *given;

  group::Batch batch;
  batch.waits =
      toSemaphoreSubmits(device, &waits, {info.pWaitSemaphores, info.waitSemaphoreCount},
                         {values.pWaitSemaphoreValues, values.waitSemaphoreValueCount},
                         {devices.pWaitSemaphoreDeviceIndices, devices.waitSemaphoreCount});
  for (size_t index = 0; info.pWaitDstStageMask != nullptr && index < batch.waits.size(); ++index)
    batch.waits[index].stages = info.pWaitDstStageMask[index];
  batch.signals =
      toSemaphoreSubmits(device, nullptr, {info.pSignalSemaphores, info.signalSemaphoreCount},
                         {values.pSignalSemaphoreValues, values.signalSemaphoreValueCount},
                         {devices.pSignalSemaphoreDeviceIndices, devices.signalSemaphoreCount});
  const std::span masks{devices.pCommandBufferDeviceMasks, devices.commandBufferCount};
  for (uint32_t index = 0; index < info.commandBufferCount; ++index) {
    CommandBuffer& commands = *fromHandle(info.pCommandBuffers[index]);
    batch.commands.push_back(
        toSubmit(commands,
                 device.checkedMask(elementOr(masks, index, 1U),
                                    "VUID-VkDeviceGroupSubmitInfo-pCommandBufferDeviceMasks-00086",
                                    commands),
                 masks.empty()));
  }
  return batch;
}

std::vector<group::SemaphoreSubmit> toSemaphoreSubmits(
    Device& device, SemaphoreWaits* waits, std::span<const VkSemaphoreSubmitInfo> infos) {
  const char* vuid = device.size() == 1 ? "VUID-VkSemaphoreSubmitInfo-device-03888"
                                        : "VUID-VkSemaphoreSubmitInfo-device-03889";
  std::vector<group::SemaphoreSubmit> submits;
  for (const VkSemaphoreSubmitInfo& info : infos) {
    Semaphore& semaphore = *fromHandle(info.semaphore);
    submits.push_back({stateFor(waits, semaphore), info.value,
                       device.checkedIndex(info.deviceIndex, vuid, semaphore), info.stageMask});
  }
  return submits;
}

/// A mask of 0 is every device.
group::Batch toBatch(Queue& queue, const VkSubmitInfo2& info, SemaphoreWaits& waits) {
  Device& device = queue.device();
  group::Batch batch;
  batch.waits =
      toSemaphoreSubmits(device, &waits, {info.pWaitSemaphoreInfos, info.waitSemaphoreInfoCount});
  batch.signals = toSemaphoreSubmits(device, nullptr,
                                     {info.pSignalSemaphoreInfos, info.signalSemaphoreInfoCount});
  for (const auto& entry : std::span{info.pCommandBufferInfos, info.commandBufferInfoCount}) {
    CommandBuffer& commands = *fromHandle(entry.commandBuffer);
    const uint32_t mask = entry.deviceMask != 0 ? entry.deviceMask : device.everyDevice().bits();
    batch.commands.push_back(toSubmit(
        commands,
        device.checkedMask(mask, "VUID-VkCommandBufferSubmitInfo-deviceMask-03891", commands),
        false));
  }
  return batch;
}

/// Without VkDeviceGroupBindSparseInfo, device 0 is bound to instance 0, and no other device is.
Result<group::Batch> toBatch(Queue& queue, const VkBindSparseInfo& info, SemaphoreWaits& waits) {
  Device& device = queue.device();
  VkDeviceGroupBindSparseInfo devices{};
  if (const auto* given = chained<VkDeviceGroupBindSparseInfo>(info)) devices = *given;
  VkTimelineSemaphoreSubmitInfo values{};
  if (const auto* given = chained<VkTimelineSemaphoreSubmitInfo>(info)) values = *given;

  constexpr const char* vuid = "VUID-VkDeviceGroupBindSparseInfo-resourceDeviceIndex-01118";
  group::Batch batch{.actingDevice = device.checkedIndex(devices.resourceDeviceIndex, vuid, queue)};
  auto binds = planSparseBinds(device, info, batch.actingDevice,
                               device.checkedIndex(devices.memoryDeviceIndex, vuid, queue));
  if (!binds) return binds.error();
  batch.action = std::move(*binds);
  batch.waits =
      toSemaphoreSubmits(device, &waits, {info.pWaitSemaphores, info.waitSemaphoreCount},
                         {values.pWaitSemaphoreValues, values.waitSemaphoreValueCount}, {});
  batch.signals =
      toSemaphoreSubmits(device, nullptr, {info.pSignalSemaphores, info.signalSemaphoreCount},
                         {values.pSignalSemaphoreValues, values.signalSemaphoreValueCount}, {});
  for (auto* submits : {&batch.waits, &batch.signals})
    for (group::SemaphoreSubmit& entry : *submits) entry.device = batch.actingDevice;
  return batch;
}

template <class Info>
Result<void> enqueue(Queue& queue, std::span<const Info> infos, const Fence* fence) {
  SemaphoreWaits waits;
  std::vector<group::Batch> batches;
  for (const Info& info : infos) {
    Result<group::Batch> batch = toBatch(queue, info, waits);
    if (!batch) return batch.error();
    batches.push_back(std::move(*batch));
  }
  if (queue.device().group().monitor().lost()) return Error{VK_ERROR_DEVICE_LOST};
  queue.groupQueue().submit(std::move(batches), fence != nullptr ? fence->state() : nullptr);
  waits.commit();
  return {};
}

template <class Info>
Result<void> submit(Queue& queue, std::span<const Info> infos, const Fence* fence) {
  group::Monitor& monitor = queue.device().group().monitor();
  if (!monitor.lost() && queue.device().instance().submitIsToFail())
    monitor.lose("the device is lost, as TANDEM_LOSE_AT_SUBMIT asks");
  if (monitor.lost()) return Error{VK_ERROR_DEVICE_LOST};
  VkResult result = VK_SUCCESS;
  try {
    result = codeOf(enqueue(queue, infos, fence));
  } catch (...) {
    result = currentFailure();
  }
  if (result == VK_SUCCESS)
    monitor.noteSubmission();
  else
    monitor.noteUnsubmittedWork("a submission");
  return Error{result};
}

}  // namespace

Result<void> queueSubmit(Queue& queue, std::span<const VkSubmitInfo> infos, Fence* fence) {
  return submit(queue, infos, fence);
}

Result<void> queueSubmit2(Queue& queue, std::span<const VkSubmitInfo2> infos, Fence* fence) {
  return submit(queue, infos, fence);
}

Result<void> queueWaitIdle(Queue& queue) { return Error{queue.groupQueue().waitIdle()}; }

Result<void> queueBindSparse(Queue& queue, std::span<const VkBindSparseInfo> infos, Fence* fence) {
  return submit(queue, infos, fence);
}

}  // namespace tandem::icd
