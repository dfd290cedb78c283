#include "icd/sync/sync.hpp"

#include <ranges>

#include "icd/chain.hpp"
#include "icd/device/device.hpp"
#include "icd/entry_points.hpp"

namespace tandem::icd {
namespace {

/// Waits until `reached` holds for all indices below `count`, or for any.
template <class Reached>
VkResult awaitSome(Device& device, size_t count, bool all, uint64_t timeout,
                   const Reached& reached) {
  const auto ready = [&] {
    const auto indices = std::views::iota(size_t{0}, count);
    return all ? std::ranges::all_of(indices, reached) : std::ranges::any_of(indices, reached);
  };
  group::Monitor& monitor = device.group().monitor();
  const VkResult result = monitor.waitUntil(std::ref(ready), timeout);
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

/// `Export` is the structure that asks for handles.
template <class Made, class Export, class Info, class State>
Result<Owned<Made>> makeExportableIfAsked(const Info& info, std::shared_ptr<State> state,
                                          const HostAllocator& host) {
  if (const auto* wanted = chained<Export>(info); wanted != nullptr && wanted->handleTypes != 0) {
    if (auto made = state->makeExportable(); !made) return made.error();
  }
  return host.make<Made>(std::move(state));
}

}  // namespace

Result<Owned<Fence>> createFence(Device& device, const VkFenceCreateInfo& info,
                                 const HostAllocator& host) {
  const bool signalled = (info.flags & VK_FENCE_CREATE_SIGNALED_BIT) != 0;
  return makeExportableIfAsked<Fence, VkExportFenceCreateInfo>(
      info, std::make_shared<group::Fence>(device.group().monitor(), signalled), host);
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
  const VkResult result =
      awaitSome(device, fences.size(), all != VK_FALSE, timeout,
                [&](size_t index) { return fromHandle(fences[index])->state()->signalled(); });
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
      info,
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
  const auto reached = [&](size_t index) {
    return fromHandle(info.pSemaphores[index])->state()->value() >= info.pValues[index];
  };
  const VkResult result = awaitSome(device, info.semaphoreCount, all, timeout, reached);
  for (size_t index = 0; result == VK_SUCCESS && index < info.semaphoreCount; ++index)
    if (reached(index))
      noteSeen(device, *fromHandle(info.pSemaphores[index])->state(), info.pValues[index]);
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
