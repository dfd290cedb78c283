#include "checker/rules/swapchain_images.hpp"

#include <algorithm>

#include "checker/shadow/memoized_update.hpp"
#include "devgroup/group.hpp"

namespace tandem::check {

SwapchainImages::~SwapchainImages() {
  for (const auto& [memory, engine] : engines_)
    if (engine.thread != nullptr) engine.thread->retired = true;
}

void SwapchainImages::acquire(const group::Memory& memory, group::ObservedSync& image,
                              DeviceMask devices) {
  constexpr uint64_t never = uint64_t{1} << 62;
  ProcessState& process = state_.process;
  Engine& engine = engines_[&memory];
  if (engine.thread == nullptr) {
    engine.thread = &process.happensBefore.addThread();
    engine.thread->kind = Thread::Kind::presentationEngine;
    engine.thread->logicalDevice = state_.logicalDevice;
  }
  Signal signal;
  signal.clock.advance(*engine.thread, ++engine.time, everyStage, 0);
  process.happensBefore.signal(image, 1, signal);

  const AllocationShadow& allocation = *state_.shadows.shadowOf(memory);
  for (const DeviceIndex owner : allocation.owners) {
    const bool ready = devices.has(owner);
    const AccessRecord read{
        .thread = engine.thread,
        .time = ready ? engine.time : never,
        .site = process.strings.intern(ready ? "the acquire of the image"
                                             : "an acquire whose device mask lacks that instance"),
        .access = StageAccess::presentRead};
    StateEdit edit{[&read](ByteState& state) {
      // The engine's read follows the present, which was checked against all before it.
      const auto isPresent = [](const AccessRecord& each) {
        return each.thread->kind == Thread::Kind::presents;
      };
      if (std::ranges::any_of(state.reads, isPresent)) state.writes.clear();
      std::erase_if(state.reads, [](const AccessRecord& each) {
        return each.thread->kind != Thread::Kind::queue;
      });
      state.reads.push_back(read);
    }};
    allocation.instances[number(owner)].states->update({0, memory.bytes()}, edit);
  }
}

void SwapchainImages::forget(const group::Memory& memory) {
  if (const auto node = engines_.extract(&memory); node && node.mapped().thread != nullptr)
    node.mapped().thread->retired = true;
}

}  // namespace tandem::check
