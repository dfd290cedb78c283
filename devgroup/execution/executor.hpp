// One device's replay of the commands of one queue.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "base/address.hpp"
#include "devgroup/commands/command_list.hpp"
#include "devgroup/commands/rendering.hpp"
#include "devgroup/group.hpp"
#include "devgroup/memory/image_part.hpp"
#include "devgroup/sync/rendezvous.hpp"
#include "rasterizer/pass.hpp"

namespace tandem::group {

/// The dynamic state that each device has for itself.
struct DeviceState {
  std::array<VkViewport, maxViewports> viewports{};
  std::array<VkRect2D, maxViewports> scissors{};
  /// A bit for each element that was set.
  uint32_t viewportsSet = 0;
  uint32_t scissorsSet = 0;
  /// The devices that were last given viewports, and scissors, together with this one.
  DeviceMask sameViewports{~0U};
  DeviceMask sameScissors{~0U};
};

/// One view of the render pass that a device is in.
struct ActiveView {
  raster::PassDescription description;
  /// The render area that the program asked for, which may reach beyond the attachments.
  VkRect2D givenArea{};
  /// All the devices that run the pass.
  DeviceMask executingDevices;
  /// Null unless the program is checked or traced.
  std::unique_ptr<PassObserver> observer;
  std::unique_ptr<raster::Pass> pass;
};

/// What an active query counts into. It uses the member for its type.
struct QueryCounters {
  uint64_t samples = 0;
  raster::Statistics statistics;
  raster::StreamCounts stream;
};

/// Where each buffer stood when transform feedback began: as an address, and as an offset.
using FeedbackStarts = std::array<std::pair<Address, uint64_t>, jit::maxFeedbackBuffers>;

/// What the `replay` of each command works with. It belongs to one queue thread.
class Executor {
 public:
  /// `observer` and `cursor` are both null, or neither is. `name` is the thread's in messages.
  Executor(Group& group, DeviceRendezvous& rendezvous, DeviceIndex device, std::string name,
           QueueObserver* observer, SubmissionOrder::Cursor* cursor);

  /// Replays the commands whose mask has this device. `devices` are all those that the list is
  /// submitted to. `firstSequence` is its first command's number in the order of submission.
  void run(const CommandList& commands, DeviceMask devices, uint64_t firstSequence);
  void runSecondary(const CommandList& commands) {
    run(commands, executingDevices_, sequence_ + 1);
  }
  /// Blocks this queue thread until `ready` returns true or the device is lost. `ready` runs under
  /// the lock of the group's monitor. The other two are as in `Wait`.
  void waitUntil(const std::function<bool()>& ready, const char* command,
                 std::function<Awaited(Reporter&)> describe);
  /// Forgets what a failed or unbalanced command buffer left behind.
  void reset();
  /// Sleeps for this device's delay, if `--skew` is set.
  void applySkewDelay() const;

  Group& group() const { return group_; }
  DeviceRendezvous& rendezvous() const { return rendezvous_; }
  raster::WorkerPool& workers() const { return group_.workers(device_); }
  DeviceIndex device() const { return device_; }
  /// All the devices that run the current command.
  DeviceMask executingDevices() const { return executingDevices_; }
  /// The command buffer that is being replayed.
  const DebugObjectInfo& debugInfo() const { return frame_->commands.debugInfo(); }
  DeviceState& state() const { return frame_->state; }

  QueueObserver* observer() const { return observer_; }
  /// Each command calls this before it accesses memory. It returns the observer, which the command
  /// then tells of each access, or null.
  QueueObserver* observe(const char* command, const DebugObjectInfo* pipeline = nullptr) {
    if (observer_ != nullptr) beginObservedCommand({command, pipeline, &debugInfo()});
    return observer_;
  }

  /// Makes the next observed command wait until the other devices have finished the current one.
  void yieldTurn() { hasTurn_ = false; }

  /// The host pointer at which this device finds an address.
  std::byte* resolve(Address address) const {
    if (group_.addresses().resourceAt(address).lacking.has(device_)) reportMissingInstance(address);
    return tandem::resolve(group_.addresses().table(device_), address);
  }
  /// Reads an argument of a command from device memory. `observe` comes first.
  template <class T>
  T read(Address address, StageAccess access = StageAccess::indirectRead) const {
    if (observer_ != nullptr) observer_->onAccess(AccessKind::read, access, address, sizeof(T));
    T value;
    std::copy_n(resolve(address), sizeof value, reinterpret_cast<std::byte*>(&value));
    return value;
  }
  Surface surface(const ImagePart& part, PlaneId plane) const;

  /// The views of the current render pass. Empty outside one.
  std::vector<ActiveView>& views() { return views_; }
  /// Draws what the current render pass has queued, so that memory holds the effect of all commands
  /// so far.
  void flush();
  /// Runs `action` once the commands so far have had their effect, but does not flush for it.
  void whenFlushed(std::function<void()> action);

  /// What draws add to: the counters of the active queries, and transform feedback.
  raster::DrawResults& results() { return results_; }
  raster::FeedbackBuffers& feedback() { return feedback_; }
  FeedbackStarts& feedbackStarts() { return feedbackStarts_; }
  /// Returns zeroed counters that stay where they are until the primary command buffer ends.
  QueryCounters& newCounters() { return counters_.emplace_back(); }

  /// Whether conditional rendering discards draws, dispatches and attachment clears.
  bool discarding() const { return discarding_; }
  void setDiscarding(bool discarding) { discarding_ = discarding; }

 private:
  struct Frame {
    const CommandList& commands;
    DeviceState state;
  };

  void beginObservedCommand(const CommandName& name);
  void endObservedCommands();
  void reportMissingInstance(Address address) const;

  Group& group_;
  DeviceRendezvous& rendezvous_;
  DeviceIndex device_;
  std::string name_;
  QueueObserver* observer_;
  SubmissionOrder::Cursor* cursor_;
  /// Set from an `onCommand` until the next `onEndCommands`.
  bool observing_ = false;
  /// Whether all that came before the current commands is done. It holds while commands follow each
  /// other under one mask, with no wait between them.
  bool hasTurn_ = false;
  DeviceMask executingDevices_;
  uint64_t sequence_ = 0;
  Frame* frame_ = nullptr;
  std::vector<ActiveView> views_;
  std::vector<std::function<void()>> afterFlush_;
  std::deque<QueryCounters> counters_;
  raster::FeedbackBuffers feedback_{};
  FeedbackStarts feedbackStarts_{};
  raster::DrawResults results_;
  bool discarding_ = false;
};

}  // namespace tandem::group
