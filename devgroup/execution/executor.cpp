#include "devgroup/execution/executor.hpp"

#include <fmt/core.h>

#include <chrono>
#include <thread>
#include <utility>

#include "platform/prefetch.hpp"

namespace tandem::group {

Executor::Executor(Group& group, DeviceRendezvous& rendezvous, DeviceIndex device, std::string name,
                   QueueObserver* observer, SubmissionOrder::Cursor* cursor)
    : group_{group},
      rendezvous_{rendezvous},
      device_{device},
      name_{std::move(name)},
      observer_{observer},
      cursor_{cursor} {}

void Executor::run(const CommandList& commands, DeviceMask devices, uint64_t firstSequence) {
  // A secondary command buffer inherits no state, and leaves the primary's alone.
  Frame frame{commands, {}};
  Frame* const caller = std::exchange(frame_, &frame);
  hasTurn_ = false;
  for (const auto* entry = commands.first(); entry != nullptr; entry = entry->next) {
    if (group_.monitor().lost()) break;
    // Commands lie in order among their data.
    prefetchBytes(reinterpret_cast<const std::byte*>(entry) + 2048, 640);
    if (std::exchange(executingDevices_, entry->devices & devices) != (entry->devices & devices))
      hasTurn_ = false;
    if (!executingDevices_.has(device_)) continue;
    sequence_ = firstSequence + entry->ordinal;
    entry->replay(*entry, *this);
    if (observing_ && views_.empty()) endObservedCommands();
  }
  // A primary command buffer that ends inside a render pass is invalid, and leaves this undone.
  if (caller == nullptr) endObservedCommands();
  frame_ = caller;
}

void Executor::beginObservedCommand(const CommandName& name) {
  if (!std::exchange(observing_, true) && !std::exchange(hasTurn_, true)) {
    observer_->onYield();
    group_.submissionOrder().waitForTurn(*cursor_, sequence_);
  }
  observer_->onCommand(name, sequence_,
                       views_.empty() ? executingDevices_ : views_.front().executingDevices);
}

void Executor::endObservedCommands() {
  if (std::exchange(observing_, false)) observer_->onEndCommands();
}

void Executor::waitUntil(const std::function<bool()>& ready, const char* command,
                         std::function<Awaited(Reporter&)> describe) {
  const Wait wait{name_.c_str(), command, DeviceMask::only(device_), std::move(describe)};
  hasTurn_ = false;
  if (observer_ != nullptr) observer_->onYield();
  if (cursor_ != nullptr)
    group_.submissionOrder().waitUntil(*cursor_, ready, wait);
  else
    group_.monitor().waitUntil(ready, forever, &wait);
}

void Executor::reset() {
  frame_ = nullptr;
  views_.clear();
  observing_ = false;
  afterFlush_.clear();
  counters_.clear();
  results_ = {};
  discarding_ = false;
}

void Executor::applySkewDelay() const {
  constexpr std::chrono::microseconds longestDelay{20'000};
  const std::optional<uint32_t> seed = group_.options().skew;
  const uint32_t size = group_.size();
  if (!seed || size == 1) return;
  const uint32_t place = (number(device_) + size - *seed % size) % size;
  std::this_thread::sleep_for(longestDelay * place / (size - 1));
}

Surface Executor::surface(const ImagePart& part, PlaneId plane) const {
  Surface result = part.layout->surface(resolve(part.image), plane, part.level, part.firstSlice);
  if (plane == VK_IMAGE_ASPECT_COLOR_BIT) result.format = part.format;
  return result;
}

void Executor::flush() {
  if (!views_.empty()) observe(renderPassName);
  for (const ActiveView& view : views_) view.pass->flush();
  for (const ActiveView& view : views_)
    if (view.observer) view.observer->onFlush(false);
  endObservedCommands();
  for (const auto& action : afterFlush_) action();
  afterFlush_.clear();
}

void Executor::whenFlushed(std::function<void()> action) {
  if (views_.empty())
    action();
  else
    afterFlush_.push_back(std::move(action));
}

void Executor::reportMissingInstance(Address address) const {
  // The checker reports this itself, and with the bytes that are accessed.
  if (!group_.options().checks) {
    group_.reporter().error(
        "Tandem-peer-access", *group_.addresses().resourceAt(address).resource,
        fmt::format("device {} uses it, but is bound to a memory instance that was never allocated",
                    number(device_)));
  }
  group_.poison().dropStandInWrites();
}

}  // namespace tandem::group
