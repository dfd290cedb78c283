#include "icd/sync/sync.hpp"

#include <ranges>

#include "icd/chain.hpp"
#include "icd/device/device.hpp"
#include "icd/entry_points.hpp"

namespace tandem::icd {
namespace {

/// Waits until `reached` holds for all indices below `count`, or for any. `describe` takes a
/// reporter and an index that is not reached.
template <class Reached, class Describe>
VkResult awaitSome(Device& device, const char* command, size_t count, bool all, uint64_t timeout,
                   const Reached& reached, const Describe& describe) {
  const auto indices = std::views::iota(size_t{0}, count);
  const auto ready = [&] {
    return all ? std::ranges::all_of(indices, reached) : std::ranges::any_of(indices, reached);
  };
  const auto describeFirst = [&](group::Reporter& reporter) {
    // Another process may signal at any time, so all may be reached by now.
    const auto missing = std::ranges::find_if_not(indices, reached);
    return count == 0 ? group::Awaited{}
                      : describe(reporter, missing != indices.end() ? *missing : 0);
  };
  const group::Wait wait = group::hostWait(command, std::ref(describeFirst));
  group::Monitor& monitor = device.group().monitor();
  const VkResult result = monitor.waitUntil(std::ref(ready), timeout, &wait);
  return monitor.lostAndIdle() ? VK_ERROR_DEVICE_LOST : result;
}

/// The host has seen the value, so what it submits from now on follows the signal.
void noteSeen(Device& device, group::Payload& payload, uint64_t value) {
  if (group::GroupObserver* observer = device.group().observer())
    observer->onHostWait(payload.observed(), value);
}

bool isSignalled(Device& device, const Fence& fence) {
  const bool signalled = fence.state()->signalled();
  if (signalled) noteSeen(device, *fence.state(), 1);
  return signalled;
}

/// `Export` is the structure that asks for handles. A sync file can be exported from any payload.
template <class Made, class Export, class Info, class State>
Result<Owned<Made>> makeExportableIfAsked(Device& device, const Info& info, VkFlags opaque,
                                          std::shared_ptr<State> state, const HostAllocator& host) {
  if (const auto* wanted = chained<Export>(info);
      wanted != nullptr && (wanted->handleTypes & opaque) != 0) {
    if (auto made = state->makeExportable(device.group().physicalDevices()); !made)
      return made.error();
  }
  return host.make<Made>(std::move(state));
}

}  // namespace

Result<Owned<Fence>> createFence(Device& device, const VkFenceCreateInfo& info,
                                 const HostAllocator& host) {
  const bool signalled = (info.flags & VK_FENCE_CREATE_SIGNALED_BIT) != 0;
  return makeExportableIfAsked<Fence, VkExportFenceCreateInfo>(
      device, info, VK_EXTERNAL_FENCE_HANDLE_TYPE_OPAQUE_FD_BIT,
      std::make_shared<group::Fence>(device.group().monitor(), signalled), host);
}

Result<void> resetFences(Device&, std::span<const VkFence> fences) {
  for (VkFence handle : fences) {
    Fence& fence = *fromHandle(handle);
    fence.endTemporary();
    fence.state()->reset();
  }
  return {};
}

VkResult getFenceStatus(Device& device, Fence& fence) {
  if (device.group().monitor().lostAndIdle()) return VK_ERROR_DEVICE_LOST;
  return isSignalled(device, fence) ? VK_SUCCESS : VK_NOT_READY;
}

VkResult waitForFences(Device& device, std::span<const VkFence> fences, VkBool32 all,
                       uint64_t timeout) {
  checkHandles(fences);
  const auto payload = [&](size_t index) {
    return fromCheckedHandle(fences[index])->state().get();
  };
  const VkResult result = awaitSome(
      device, "vkWaitForFences", fences.size(), all != VK_FALSE, timeout,
      [&](size_t index) { return payload(index)->signalled(); },
      [&](group::Reporter& reporter, size_t index) {
        return payload(index)->describeWait(reporter, 1, "");
      });
  if (result == VK_SUCCESS)
    for (VkFence fence : fences) isSignalled(device, *fromHandle(fence));
  return result;
}

Result<Owned<Semaphore>> createSemaphore(Device& device, const VkSemaphoreCreateInfo& info,
                                         const HostAllocator& host) {
  using Kind = group::Semaphore::Kind;
  const auto* type = chained<VkSemaphoreTypeCreateInfo>(info);
  const bool timeline = type != nullptr && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE;
  return makeExportableIfAsked<Semaphore, VkExportSemaphoreCreateInfo>(
      device, info, VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT,
      std::make_shared<group::Semaphore>(device.group().monitor(),
                                         timeline ? Kind::timeline : Kind::binary,
                                         timeline ? type->initialValue : 0),
      host);
}

Result<void> getSemaphoreCounterValue(Device& device, Semaphore& semaphore, uint64_t& value) {
  value = semaphore.state()->value();
  noteSeen(device, *semaphore.state(), value);
  return Error{device.group().monitor().lostAndIdle() ? VK_ERROR_DEVICE_LOST : VK_SUCCESS};
}

VkResult waitSemaphores(Device& device, const VkSemaphoreWaitInfo& info, uint64_t timeout) {
  const bool all = (info.flags & VK_SEMAPHORE_WAIT_ANY_BIT) == 0;
  checkHandles(std::span{info.pSemaphores, info.semaphoreCount});
  const auto payload = [&](size_t index) {
    return fromCheckedHandle(info.pSemaphores[index])->state().get();
  };
  const auto reached = [&](size_t index) { return payload(index)->value() >= info.pValues[index]; };
  const VkResult result =
      awaitSome(device, "vkWaitSemaphores", info.semaphoreCount, all, timeout, reached,
                [&](group::Reporter& reporter, size_t index) {
                  return payload(index)->describeWait(reporter, info.pValues[index]);
                });
  for (size_t index = 0; result == VK_SUCCESS && index < info.semaphoreCount; ++index)
    if (reached(index)) noteSeen(device, *payload(index), info.pValues[index]);
  return result;
}

Result<void> signalSemaphore(Device& device, const VkSemaphoreSignalInfo& info) {
  const std::shared_ptr<group::Semaphore> semaphore = fromHandle(info.semaphore)->state();
  if (group::GroupObserver* observer = device.group().observer())
    observer->onHostSignal(semaphore->observed(), info.value);
  semaphore->signal(info.value);
  device.group().settle();
  return {};
}

Result<Owned<Event>> createEvent(Device&, const VkEventCreateInfo&, const HostAllocator& host) {
  return host.make<Event>();
}

VkResult getEventStatus(Device& device, Event& event) {
  group::Monitor& monitor = device.group().monitor();
  if (monitor.lostAndIdle()) return VK_ERROR_DEVICE_LOST;
  if (!monitor.inspect([&] { return event.state().set; })) return VK_EVENT_RESET;
  if (group::GroupObserver* observer = device.group().observer())
    observer->onHostWait(event.state().observed, 1);
  return VK_EVENT_SET;
}

Result<void> setEvent(Device& device, Event& event) {
  if (group::GroupObserver* observer = device.group().observer())
    observer->onHostSignal(event.state().observed, 1);
  device.group().monitor().change([&] { event.state().change(true); });
  device.group().settle();
  return {};
}

Result<void> resetEvent(Device& device, Event& event) {
  device.group().monitor().inspect([&] { event.state().change(false); });
  return {};
}

}  // namespace tandem::icd
