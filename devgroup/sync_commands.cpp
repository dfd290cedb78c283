#include "devgroup/sync_commands.hpp"

#include <fmt/core.h>

#include "devgroup/executor.hpp"

namespace tandem::group {

void Barrier::replay(Executor& executor) const {
  executor.flush();
  Group& group = executor.group();
  if (group.poisons()) group.poison().dropStandInWrites();
  if (!acrossDevices || executor.party().count() == 1) return;
  Meetings& meetings = executor.meetings();
  group.monitor().change([&] { meetings.arrive(executor.device(), executor.party()); });
  group.monitor().await([&] { return meetings.complete(executor.device(), executor.party()); });
  executor.fallBehind();
}

void SetEvent::replay(Executor& executor) const {
  executor.group().monitor().change([&] {
    if (executor.meetings().arrive(executor.device(), executor.party()).last)
      *event = {.set = true, .setters = executor.party()};
  });
}

void ResetEvent::replay(Executor& executor) const {
  executor.group().monitor().change([&] {
    if (executor.meetings().arrive(executor.device(), executor.party()).first) *event = {};
  });
}

void WaitEvent::replay(Executor& executor) const {
  executor.flush();
  Event seen;
  executor.group().monitor().await([&] { return (seen = *event).set; });
  if (seen.setters.empty() || seen.setters.has(executor.device())) return;
  executor.group().reporter().error(
      "Tandem-foreign-event", *subject,
      fmt::format("device {} waits for it, but it was set by device {}", number(executor.device()),
                  number(seen.setters.lowest())));
}

void ExecuteCommands::replay(Executor& executor) const {
  executor.run(*commands, executor.party());
}

}  // namespace tandem::group
