// The events through which the checker follows a program. The layers below `icd/` know the checker
// only by these interfaces, and each pointer to one is null unless the program is checked or
// traced.
//
// An `Observer` belongs to the VkInstance. It makes a `GroupObserver` for each logical device,
// which makes a `QueueObserver` for each queue thread, which makes a `PassObserver` for each view
// of each render pass. No event waits for a device.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "base/address.hpp"
#include "base/debug_object.hpp"
#include "base/image_layout.hpp"
#include "devgroup/execution/submission_order.hpp"
#include "devgroup/mask.hpp"
#include "devgroup/memory/byte_range.hpp"
#include "devgroup/sync/dependency.hpp"
#include "devgroup/sync/stage_access.hpp"

namespace tandem::jit {
struct InstrumentationContext;
}
namespace tandem::raster {
struct PassDescription;
}

namespace tandem::group {

class Group;
class Memory;
struct PageRun;
struct Rendering;

/// What a command does with a range of bytes.
enum class AccessKind : uint8_t {
  read,
  write,
  /// The two sides of a vkCmdCopy* command, which passes bytes on without using their values.
  copyFrom,
  copyTo,
  /// A render pass's load and store of its whole area. They can race, but neither need defined
  /// contents nor make them.
  load,
  store,
  /// The pixels of an attachment that tests and blending read, and those that fragments write.
  fragmentRead,
  fragmentWrite,
  /// A write that leaves the contents undefined, as a DONT_CARE operation does.
  discard,
  /// An image layout transition.
  transition,
  /// A present that shows one instance, and one that composes several.
  present,
  presentComposed,
};

/// A box of texels in one surface of a buffer or an image.
struct TexelBox {
  Address resource{};
  Surface surface;
  VkOffset3D offset{};
  VkExtent3D extent{};
};

/// The texels that a present reads from one device's instance of a swapchain image.
struct PresentedTexels {
  DeviceIndex device{};
  TexelBox texels;
};

/// How messages name a command.
struct CommandName {
  /// Such as "vkCmdDraw".
  const char* command = nullptr;
  /// Null where the command uses none.
  const DebugObjectInfo* pipeline = nullptr;
  /// The command buffer that holds the command, or the swapchain of a present.
  const DebugObjectInfo* holder = nullptr;

  auto operator<=>(const CommandName&) const = default;
};

/// A queue of a logical device.
struct QueueId {
  uint32_t family = 0;
  uint32_t index = 0;
};

enum class LabelOperation : uint8_t { begin, end, insert };

/// A fence, a semaphore, an event or a swapchain image, as an observer sees it.
struct ObservedSync {
  struct ObserverData {
    virtual ~ObserverData() = default;
  };

  /// A wait for this value or less follows no signal.
  uint64_t initialValue = 0;
  /// The same number for all payloads that stand for one file. 0 for a payload that is not shared.
  uint64_t sharedKey = 0;
  /// What the observer remembers of the object. Only the observer reads or writes it.
  std::unique_ptr<ObserverData> data;
};

/// Follows one view of one render pass on one device.
class PassObserver {
 public:
  virtual ~PassObserver() = default;

  /// All views of the pass have written their draws to memory: at a barrier, or with `last` at its
  /// end.
  virtual void onFlush(bool last) = 0;
};

/// Follows one device's share of one queue, or a queue's presents. The calls come from that queue
/// thread, except `onSubmit` and `onHostWaitIdle`, which come from the program's thread.
class QueueObserver {
 public:
  virtual ~QueueObserver() = default;

  /// A batch or a present is submitted for this thread, under the queue's debug labels.
  virtual void onSubmit(std::span<const std::string> labels) = 0;
  /// The host has waited for the thread to become idle.
  virtual void onHostWaitIdle() = 0;

  /// The thread starts on the oldest submission of `onSubmit` that it has not started.
  virtual void onBeginBatch() = 0;
  /// The host may be about to learn that work is done, so a report must be complete on disk.
  virtual void onCompletion() = 0;
  virtual void onLabel(LabelOperation operation, std::string_view text) = 0;

  // A signal is observed before it takes effect, and a wait after it has ended. `waitStart` is by
  // the clock of `nanosecondsNow`.
  virtual void onSemaphoreWait(ObservedSync& semaphore, uint64_t value,
                               VkPipelineStageFlags2 stages, uint64_t waitStart) = 0;
  virtual void onSemaphoreSignal(ObservedSync& semaphore, uint64_t value,
                                 VkPipelineStageFlags2 stages) = 0;
  virtual void onFenceSignal(ObservedSync& fence) = 0;
  virtual void onSetEvent(ObservedSync& event, std::span<const Dependency> dependencies) = 0;
  virtual void onWaitEvent(ObservedSync& event, std::span<const Dependency> dependencies) = 0;
  /// A barrier is reached, and passed. In between, the thread waits for all of `devices`, which are
  /// its own device alone unless the barrier spans devices.
  virtual void onBeginBarrier(DeviceMask devices) = 0;
  virtual void onEndBarrier(DeviceMask devices, std::span<const Dependency> dependencies) = 0;
  /// The dependencies of the barrier that was just passed, or of the events that were waited for
  /// since the last call, take effect. `onCommand` comes first if any of them accesses memory.
  virtual void onDependencies(std::span<const Dependency> dependencies) = 0;

  /// The accesses that follow are those of this command. They are checked together with all others
  /// up to `onEndCommands`, which in a render pass comes only at a barrier or the end. `sequence`
  /// is the command's place in the order of submission.
  virtual void onCommand(const CommandName& name, uint64_t sequence,
                         DeviceMask executingDevices) = 0;
  virtual void onEndCommands() = 0;
  /// The thread is about to let later commands of other threads run.
  virtual void onYield() = 0;
  /// Takes the place of `onEndCommands` when the device is lost.
  virtual void onAbandonCommands() noexcept = 0;
  // Each access is observed before it is made.
  virtual void onAccess(AccessKind kind, StageAccess access, Address address, uint64_t bytes) = 0;
  virtual void onAccess(AccessKind kind, StageAccess access, const TexelBox& texels) = 0;
  virtual void onCopy(Address target, Address source, uint64_t bytes) = 0;
  virtual void onCopy(const TexelBox& target, const TexelBox& source) = 0;
  /// The current command in words, with its debug labels.
  virtual std::string describeCommand() const = 0;
  /// Where the current command's shaders record their accesses. Null unless they are instrumented.
  virtual const jit::InstrumentationContext* instrumentation() = 0;
  /// The current command begins a render pass, of which `view` is one view. The observer may give
  /// it a coverage recorder. `givenArea` is the render area before it was cut to the attachments.
  virtual std::unique_ptr<PassObserver> observePass(const Rendering& rendering,
                                                    raster::PassDescription& view,
                                                    const VkRect2D& givenArea) = 0;

  /// A swapchain image is presented, which signals `image`. `kind` is
  /// one of the two kinds of present.
  virtual void onPresent(const DebugObjectInfo& swapchain, ObservedSync& image, uint64_t sequence,
                         AccessKind kind, std::span<const PresentedTexels> instances) = 0;
};

/// Follows one logical device. Any thread may call it.
class GroupObserver {
 public:
  virtual ~GroupObserver() = default;

  /// From now on `device` finds a range of a resource in the memory that `run` names.
  virtual void onBind(Address resource, DeviceIndex device, const PageRun& run) = 0;
  virtual void onDestroyResource(Address resource) = 0;
  virtual void onFreeMemory(const Memory& memory) = 0;
  virtual void onMapMemory(const Memory& memory) = 0;
  /// The host is about to flush, or else invalidate, a range of non-coherent memory.
  virtual void onHostCacheOperation(const Memory& memory, ByteRange range, bool flushes) = 0;

  /// The host is about to signal a semaphore or set an event. Events and fences have the value 1.
  virtual void onHostSignal(ObservedSync& object, uint64_t value) = 0;
  /// The host has seen an object reach a value, so its later submissions follow that signal.
  virtual void onHostWait(ObservedSync& object, uint64_t value) = 0;
  /// A call that has let work start, or has flushed or invalidated memory, is about to return.
  virtual void onReturnToHost() = 0;
  /// The sync file with this key stands for the signal of `source` to `value`.
  virtual void onExportSyncFile(ObservedSync& source, uint64_t value, uint64_t sharedKey) = 0;
  /// That file is about to be signalled. The program may poll it, which no call announces.
  virtual void onSignalSyncFile(ObservedSync& source, uint64_t value, uint64_t sharedKey) = 0;
  virtual void onImportSyncFile(uint64_t sharedKey) = 0;

  /// The swapchain image in `memory` is acquired for `devices`. `image` is that of `onPresent`.
  virtual void onAcquire(const Memory& memory, ObservedSync& image, DeviceMask devices) = 0;
  /// That acquire is about to signal a semaphore or a fence.
  virtual void onAcquireSignal(ObservedSync& image, ObservedSync& object, uint64_t value) = 0;

  /// `device` is empty for the thread of presents. `cursor` is the thread's own.
  virtual std::unique_ptr<QueueObserver> observeQueue(QueueId queue,
                                                      std::optional<DeviceIndex> device,
                                                      SubmissionOrder::Cursor& cursor) = 0;
};

/// Follows all logical devices of one VkInstance.
class Observer {
 public:
  virtual ~Observer() = default;

  virtual std::unique_ptr<GroupObserver> observeGroup(Group& group) = 0;
};

}  // namespace tandem::group
