#include "devgroup/commands/sync_commands.hpp"

#include <fmt/core.h>

#include "devgroup/execution/executor.hpp"

namespace tandem::group {
namespace {

void waitForOtherDevices(Executor& executor, DeviceMask devices) {
  DeviceRendezvous& rendezvous = executor.rendezvous();
  executor.group().monitor().change([&] { rendezvous.arrive(executor.device(), devices); });
  executor.waitUntil([&] { return rendezvous.complete(executor.device(), devices); });
}

/// Tells the observer of the subresources that change their layout. No byte changes here, but a GPU
/// needs peer memory features to do that to another device's instance.
void observeTransitions(Executor& executor, const char* command,
                        std::span<const Dependency> dependencies) {
  for (const Dependency& dependency : dependencies) {
    const ImageLayout* layout = executor.group().addresses().resourceAt(dependency.resource).layout;
    if (!dependency.changesLayout() || layout == nullptr) continue;
    QueueObserver& observer = *executor.observe(command);
    const auto [aspects, firstLevel, levels, firstLayer, layers] = dependency.subresources;
    const uint32_t endLevel = std::min(firstLevel + levels, layout->shape().levels);
    const uint32_t endLayer = std::min(firstLayer + layers, layout->shape().layers);
    for (const VkImageAspectFlags aspect : setBits(aspects)) {
      for (uint32_t layer = firstLayer; layer < endLayer; ++layer) {
        for (uint32_t level = firstLevel; level < endLevel; ++level) {
          const VkSubresourceLayout place = layout->subresource(aspect, level, layer);
          observer.onAccess(AccessKind::transition, dependency.resource + place.offset, place.size);
        }
      }
    }
  }
}

}  // namespace

void Barrier::replay(Executor& executor) const {
  executor.flush();
  Group& group = executor.group();
  if (group.poisons()) group.poison().dropStandInWrites();

  const DeviceMask devices = spansDevices(dependencies) ? executor.executingDevices()
                                                        : DeviceMask::only(executor.device());
  QueueObserver* observer = executor.observer();
  if (observer != nullptr) observer->onBeginBarrier(devices);
  if (devices.count() > 1) waitForOtherDevices(executor, devices);
  if (observer != nullptr) observer->onEndBarrier(devices, dependencies);
  if (devices.count() > 1) executor.applySkewDelay();
  if (observer != nullptr) observeTransitions(executor, "vkCmdPipelineBarrier", dependencies);
}

void SetEvent::replay(Executor& executor) const {
  if (QueueObserver* observer = executor.observer())
    observer->onSetEvent(event->observed, dependencies);
  executor.group().monitor().change([&] {
    if (executor.rendezvous().arrive(executor.device(), executor.executingDevices()).last)
      event->change(true, executor.executingDevices());
  });
}

void ResetEvent::replay(Executor& executor) const {
  executor.group().monitor().change([&] {
    if (executor.rendezvous().arrive(executor.device(), executor.executingDevices()).first)
      event->change(false);
  });
}

void WaitEvent::replay(Executor& executor) const {
  executor.flush();
  DeviceMask setters;
  executor.waitUntil([&] {
    setters = event->setters;
    return event->set;
  });
  if (QueueObserver* observer = executor.observer()) {
    observer->onWaitEvent(event->observed, dependencies);
    observeTransitions(executor, "vkCmdWaitEvents", dependencies);
  }
  if (setters.empty() || setters.has(executor.device())) return;
  executor.group().reporter().error(
      "Tandem-foreign-event", *debugInfo,
      fmt::format("device {} waits for it, but it was set by device {}", number(executor.device()),
                  number(setters.lowest())));
}

void Label::replay(Executor& executor) const {
  executor.observer()->onLabel(operation, {text.data(), text.size()});
}

void ExecuteCommands::replay(Executor& executor) const { executor.runSecondary(*commands); }

}  // namespace tandem::group
