#include "devgroup/commands/sync_commands.hpp"

#include <fmt/core.h>

#include "devgroup/execution/executor.hpp"

namespace tandem::group {

void Barrier::replay(Executor& executor) const {
  executor.flush();
  Group& group = executor.group();
  if (group.poisons()) group.poison().dropStandInWrites();
  if (!acrossDevices || executor.party().count() == 1) return;
  Meetings& meetings = executor.meetings();
  const auto meet = [&] {
    group.monitor().change([&] { meetings.arrive(executor.device(), executor.party()); });
    executor.await([&] { return meetings.complete(executor.device(), executor.party()); });
  };
  if (check::Probe* probe = executor.probe())
    probe->meet(executor.party(), meet);
  else
    meet();
  executor.fallBehind();
}

void SetEvent::replay(Executor& executor) const {
  if (const check::Probe* probe = executor.probe())
    executor.group().checker()->order.signal(&probe->track(), event->signals, 1);
  executor.group().monitor().change([&] {
    if (executor.meetings().arrive(executor.device(), executor.party()).last)
      event->change(true, executor.party());
  });
}

void ResetEvent::replay(Executor& executor) const {
  executor.group().monitor().change([&] {
    if (executor.meetings().arrive(executor.device(), executor.party()).first) event->change(false);
  });
}

void WaitEvent::replay(Executor& executor) const {
  executor.flush();
  DeviceMask setters;
  executor.await([&] {
    setters = event->setters;
    return event->set;
  });
  if (const check::Probe* probe = executor.probe())
    executor.group().checker()->order.receive(&probe->track(), event->signals, 1);
  if (setters.empty() || setters.has(executor.device())) return;
  executor.group().reporter().error(
      "Tandem-foreign-event", *subject,
      fmt::format("device {} waits for it, but it was set by device {}", number(executor.device()),
                  number(setters.lowest())));
}

void ChangeLayout::replay(Executor& executor) const {
  executor.observe("vkCmdPipelineBarrier")->touch(check::Use::transition, image, bytes);
}

void Label::replay(Executor& executor) const {
  check::Probe& probe = *executor.probe();
  switch (kind) {
    case Kind::begin: return probe.beginLabel({text.data(), text.size()});
    case Kind::insert: return probe.insertLabel({text.data(), text.size()});
    case Kind::end: return probe.endLabel();
  }
}

void ExecuteCommands::replay(Executor& executor) const { executor.runSecondary(*commands); }

}  // namespace tandem::group
