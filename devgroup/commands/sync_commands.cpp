#include "devgroup/commands/sync_commands.hpp"

#include <fmt/core.h>

#include "devgroup/execution/executor.hpp"

namespace tandem::group {
namespace {

void waitForOtherDevices(Executor& executor, DeviceMask devices) {
  DeviceRendezvous& rendezvous = executor.rendezvous();
  executor.group().monitor().change([&] { rendezvous.arrive(executor.device(), devices); });
  executor.waitUntil(
      [&] { return rendezvous.complete(executor.device(), devices); },
      "a barrier that spans devices",
      [&executor, devices](Reporter& reporter) {
        return Awaited{snapshotOf(reporter, executor.debugInfo()),
                       fmt::format(" to come as far on each device of mask {:#x}", devices.bits())};
      });
}

void observeDependencies(Executor& executor, const char* command,
                         std::span<const Dependency> dependencies) {
  if (dependencies.empty()) return;
  if (std::ranges::any_of(dependencies, &Dependency::accessesMemory)) {
    executor.observe(command);
    // Several devices may transition the same bytes, which the observer counts as one write.
    if (executor.executingDevices().count() > 1) executor.yieldTurn();
  }
  executor.observer()->onDependencies(dependencies);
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
  if (observer != nullptr) observeDependencies(executor, command, dependencies);
}

void SetEvent::replay(Executor& executor) const {
  if (QueueObserver* observer = executor.observer())
    observer->onSetEvent(event->observed, dependencies);
  executor.group().hostCaches().poisonOutdated();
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
  executor.waitUntil(
      [&] {
        setters = event->setters;
        return event->set;
      },
      "vkCmdWaitEvents",
      [this](Reporter& reporter) {
        return Awaited{snapshotOf(reporter, *debugInfo), " to be set"};
      });
  if (QueueObserver* observer = executor.observer()) {
    observer->onWaitEvent(event->observed, dependencies);
    observeDependencies(executor, "vkCmdWaitEvents", dependencies);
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
