#include "devgroup/commands/sync_commands.hpp"

#include <fmt/core.h>

#include "devgroup/execution/executor.hpp"

namespace tandem::group {

void Barrier::replay(Executor& executor) const {
  executor.flush();
  Group& group = executor.group();
  if (group.poisons()) group.poison().dropStandInWrites();
  if (!acrossDevices || executor.executingDevices().count() == 1) return;
  DeviceRendezvous& rendezvous = executor.rendezvous();
  const auto meet = [&] {
    group.monitor().change(
        [&] { rendezvous.arrive(executor.device(), executor.executingDevices()); });
    executor.waitUntil(
        [&] { return rendezvous.complete(executor.device(), executor.executingDevices()); });
  };
  if (check::QueueObserver* probe = executor.probe())
    probe->meet(executor.executingDevices(), meet);
  else
    meet();
  executor.applySkewDelay();
}

void SetEvent::replay(Executor& executor) const {
  if (const check::QueueObserver* probe = executor.probe())
    executor.group().checker()->order.signal(&probe->thread(), event->signals, 1);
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
  if (const check::QueueObserver* probe = executor.probe())
    executor.group().checker()->order.receive(&probe->thread(), event->signals, 1);
  if (setters.empty() || setters.has(executor.device())) return;
  executor.group().reporter().error(
      "Tandem-foreign-event", *subject,
      fmt::format("device {} waits for it, but it was set by device {}", number(executor.device()),
                  number(setters.lowest())));
}

void ChangeLayout::replay(Executor& executor) const {
  executor.observe("vkCmdPipelineBarrier")->touch(check::AccessKind::transition, image, bytes);
}

void Label::replay(Executor& executor) const {
  check::QueueObserver& probe = *executor.probe();
  switch (kind) {
    case Kind::begin: return probe.beginLabel({text.data(), text.size()});
    case Kind::insert: return probe.insertLabel({text.data(), text.size()});
    case Kind::end: return probe.endLabel();
  }
}

void ExecuteCommands::replay(Executor& executor) const { executor.runSecondary(*commands); }

}  // namespace tandem::group
