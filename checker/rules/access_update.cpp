#include "checker/rules/access_update.hpp"

#include <algorithm>

namespace tandem::check {
namespace {

using State = Contents::State;

bool shareStage(const AccessRecord& one, const AccessRecord& other) {
  return one.thread == other.thread && stageOf(one.access) == stageOf(other.access) &&
         one.approximate == other.approximate && (!one.approximate || one.access == other.access);
}

bool isAttachmentAccess(PassRole role) {
  return role != PassRole::none && role != PassRole::shader;
}

/// Whether the stage that makes a read may go on to write the same bytes.
bool mayWriteToo(StageAccess access) {
  const group::StagesAndAccesses storage{VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT,
                                         VK_ACCESS_2_SHADER_STORAGE_READ_BIT |
                                             VK_ACCESS_2_COLOR_ATTACHMENT_READ_BIT |
                                             VK_ACCESS_2_DEPTH_STENCIL_ATTACHMENT_READ_BIT};
  static const AccessSet accesses = accessScopeOf(storage);
  return (accesses & bitOf(access)) != 0;
}

}  // namespace

AccessRecord Access::recordIn(const CommandContext& command) const {
  return {&command.clocks.thread(),
          command.clocks.time(),
          command.sequence,
          site,
          access,
          role,
          coherence,
          approximate};
}

Hazard Access::hazardIn(const CommandContext& command, uint32_t slot) const {
  return {.slot = slot,
          .device = device,
          .thread = &command.clocks.thread(),
          .accessKind = kind,
          .access = access,
          .site = site};
}

AccessUpdate::AccessUpdate(const CommandContext& command, const Access& access, MemoryTraits traits)
    : command_{command},
      access_{access},
      traits_{traits},
      record_{access.recordIn(command)},
      predecessors_{command.clocks.before(stageOf(access.access)),
                    command.clocks.beforeVisibility(access.access), record_.thread,
                    bitOf(stageOf(access.access)), bitOf(access.access)} {}

bool AccessUpdate::writesTo(const ByteState& state) const {
  // The store operation of a read-only depth attachment has nothing to write.
  return writesMemory(access_.kind) && !(access_.kind == AccessKind::store && state.readOnlyLayout);
}

bool AccessUpdate::isImplicitlyOrdered(const AccessRecord& other) const {
  const Thread& own = *record_.thread;
  // The Device scope of an atomic ends at its physical device.
  if (other.coherence == Coherence::atomic && record_.coherence == Coherence::atomic &&
      other.thread->logicalDevice == own.logicalDevice && other.thread->device == own.device)
    return true;
  if (other.thread != &own) return false;
  if (other.sequence == record_.sequence && other.access != StageAccess::transition)
    return !isTransfer(record_.access);

  // "Render Pass Load Operations", "Render Pass Store Operations" and "Rasterization Order".
  if (other.role == PassRole::none || record_.role == PassRole::none ||
      other.sequence < command_.passStart)
    return false;
  return other.role == PassRole::load || record_.role == PassRole::store ||
         (isAttachmentAccess(other.role) && isAttachmentAccess(record_.role) &&
          other.sequence >= command_.subpassStart);
}

bool AccessUpdate::trespasses(const ByteState& state) const {
  const auto [owner, exclusive, released] = state.ownership;
  if (owner == nullptr || (traits_.knowsContents && state.contents.isUndefined())) return false;
  const Thread& own = *record_.thread;
  const bool foreign = owner->logicalDevice != own.logicalDevice;
  const bool owned = foreign ? !traits_.external
                             : !released && (owner->queueFamily == own.queueFamily || !exclusive ||
                                             !traits_.exclusive);
  // The host may have replaced what it has waited for, and then nothing was to be transferred.
  return !owned && !(traits_.mapped && std::ranges::all_of(state.writes, [&](const auto& write) {
                       return covers(command_.submitted, Progress::executed, write.record);
                     }));
}

void AccessUpdate::inspect(const ByteState& state, AccessOutcome& result) const {
  const auto own = [this] { return access_.hazardIn(command_, 0); };
  const bool writes = writesTo(state);
  for (const WriteRecord& write : state.writes) {
    if (isImplicitlyOrdered(write.record)) continue;
    const Lack lack = writesMemory(access_.kind)
                          ? lackBeforeWrite(predecessors_, write)
                          : lackBeforeRead(predecessors_, write, access_.coherence);
    if (lack != Lack::nothing) result.hazards.push_back(own().racing(write.record, true, lack));
  }
  for (const AccessRecord& read : state.reads) {
    if (!(writes || (read.approximate && isWrite(read.access))) ||
        covers(predecessors_.clock, Progress::executed, read) || isImplicitlyOrdered(read))
      continue;
    if (read.approximate)
      result.meetsApproximate = true;
    else
      result.hazards.push_back(own().racing(read, false, Lack::order));
  }
  if (readsMemory(access_.kind)) {
    if (trespasses(state)) result.hazards.push_back(own().trespassing(state.ownership));
    if (traits_.knowsContents && access_.kind != AccessKind::load) result.contents = state.contents;
  }
  result.notable =
      !result.hazards.empty() || result.meetsApproximate || result.contents.state != State::written;
}

bool AccessUpdate::isNotable(const ByteState& state) const {
  AccessOutcome result;
  inspect(state, result);
  return result.notable;
}

void AccessUpdate::recordRead(const ByteState& before, AccessOutcome& result) const {
  Delivery delivery = before.delivery;
  if (traits_.severalInstances && readsMemory(access_.kind) && access_.kind != AccessKind::load) {
    const bool shows = access_.readsBack || isPresent(access_.kind);
    delivery = std::max(delivery, shows ? Delivery::shown : Delivery::read);
  }
  // With no synchronization since, whatever follows the earlier read follows this one too.
  const auto standsForThis = [this](const AccessRecord& read) {
    return shareStage(read, record_) && read.time == record_.time && read.role == record_.role &&
           read.coherence == record_.coherence;
  };
  const bool known = std::ranges::any_of(before.reads, standsForThis);
  if (known && delivery == before.delivery) return;

  ByteState after = before;
  after.delivery = delivery;
  if (!known) {
    // The last read before this one stays if it is unordered, as this command may yet write.
    const AccessRecord* kept = nullptr;
    for (const AccessRecord& read : before.reads)
      if (shareStage(read, record_)) kept = &read;
    if (kept != nullptr &&
        (!mayWriteToo(record_.access) || covers(predecessors_.clock, Progress::executed, *kept)))
      kept = nullptr;
    std::erase_if(after.reads, [&](const AccessRecord& read) {
      return read.thread->retired ||
             (shareStage(read, record_) && (kept == nullptr || read != *kept));
    });
    after.reads.push_back(record_);
  }
  become(std::move(after), result);
}

void AccessUpdate::recordWrite(const ByteState& before, AccessOutcome& result) const {
  ByteState after{.contents = before.contents, .ownership = {record_.thread, traits_.exclusive}};
  if (record_.coherence == Coherence::atomic) {
    std::ranges::copy_if(
        before.writes, std::back_inserter(after.writes), [this](const auto& write) {
          return write.record.coherence == Coherence::atomic && !shareStage(write.record, record_);
        });
  }
  after.writes.push_back({record_});

  const Contents byThis{State::written, access_.device, access_.site, command_.sequence};
  if (access_.kind == AccessKind::store) {
    after.delivery = before.delivery;
  } else if (access_.kind == AccessKind::discard) {
    after.contents = byThis;
    after.contents.state = State::discarded;
  } else if (!traits_.severalInstances) {
    after.contents = {State::written};
  } else if (before.contents.state != State::written || command_.executingDevices.count() == 1) {
    // Bytes that are valid keep their earlier writer in a command that several devices run, so that
    // a device that comes to it later is still told that it never received that earlier write.
    after.contents = byThis;
  }
  become(std::move(after), result);
}

void AccessUpdate::compute(const ByteState& before, AccessOutcome& result) {
  inspect(before, result);
  if (writesTo(before) && !access_.approximate)
    recordWrite(before, result);
  else
    recordRead(before, result);
}

void AccessUpdate::note(const Outcome& outcome, ByteRange range) {
  (*listener_)(static_cast<const AccessOutcome&>(outcome), range);
}

}  // namespace tandem::check
