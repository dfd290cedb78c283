#include "devgroup/executor.hpp"

#include <fmt/core.h>

#include <chrono>
#include <thread>
#include <utility>

#include "base/prefetch.hpp"

namespace tandem::group {

void Executor::run(const CommandList& commands, DeviceMask devices) {
  // A secondary command buffer inherits no state, and leaves the primary's alone.
  Frame frame{commands, {}};
  Frame* const caller = std::exchange(frame_, &frame);
  for (const auto* entry = commands.first(); entry != nullptr; entry = entry->next) {
    if (group_.monitor().lost()) break;
    // Commands lie in order among their data.
    prefetchBytes(reinterpret_cast<const std::byte*>(entry) + 2048, 640);
    party_ = entry->devices & devices;
    if (party_.has(device_)) entry->replay(*entry, *this);
  }
  frame_ = caller;
}

void Executor::reset() {
  frame_ = nullptr;
  views_.clear();
  afterFlush_.clear();
  counters_.clear();
  results_ = {};
  discarding_ = false;
}

void Executor::fallBehind() const {
  constexpr std::chrono::microseconds longestDelay{20'000};
  const std::optional<uint32_t> seed = group_.options().skew;
  const uint32_t size = group_.size();
  if (!seed || size == 1) return;
  const uint32_t place = (number(device_) + size - *seed % size) % size;
  std::this_thread::sleep_for(longestDelay * place / (size - 1));
}

Surface Executor::surface(const ImagePart& part, VkImageAspectFlags aspect) const {
  Surface result = part.layout->surface(resolve(part.image), aspect, part.level, part.firstSlice);
  if (aspect == VK_IMAGE_ASPECT_COLOR_BIT) result.format = part.format;
  return result;
}

void Executor::flush() {
  for (const ActiveView& view : views_) view.pass->flush();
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
  group_.reporter().error(
      "Tandem-missing-instance", *group_.addresses().owner(address).resource,
      fmt::format("device {} uses it, but is bound to a memory instance that was never allocated",
                  number(device_)));
  group_.poison().dropStandInWrites();
}

}  // namespace tandem::group
