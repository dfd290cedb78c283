// The checker's eye on one track. Commands tell it what they touch, and it has each step judged.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/image_layout.hpp"
#include "checker/checker.hpp"
#include "checker/recorders/shader_access_recorder.hpp"

namespace tandem::group {
class Payload;
}

namespace tandem::group::check {

/// A box of a surface that lies in a resource.
struct TexelBox {
  Address resource{};
  Surface surface;
  VkOffset3D offset{};
  VkExtent3D extent{};
};

struct CommandName {
  const char* command = nullptr;
  /// Either may be null.
  const DebugObjectInfo* pipeline = nullptr;
  const DebugObjectInfo* holder = nullptr;

  auto operator<=>(const CommandName&) const = default;
};

/// Used by the track's own thread alone.
class QueueObserver {
 public:
  /// A probe without a device is that of a queue's presents.
  QueueObserver(Group& group, uint32_t queue, const std::string& queueName,
                std::optional<DeviceIndex> device);

  ThreadState& thread() const { return thread_; }
  bool judges() const { return checker_.judges; }

  /// `labels` are the queue's.
  void beginBatch(const Ticket& ticket, const std::string& labels);
  void finishBatch();
  /// Comes before the host can learn that work is done.
  void publish() const;
  uint64_t batchSequence() const { return batchSequence_; }

  void waitUntil(const std::function<bool()>& ready) { checker_.order.waitUntil(thread_, ready); }
  /// Calls `wait`, which ends once the payload has the value.
  void receive(const Payload& payload, uint64_t value, const std::function<void()>& wait);
  void signal(Payload& payload, uint64_t value, const char* name);
  /// Calls `wait`, which ends once all of `executingDevices` have arrived.
  void meet(DeviceMask executingDevices, const std::function<void()>& wait);

  void beginLabel(std::string_view label);
  void endLabel();
  void insertLabel(std::string_view label);

  /// Begins a step, in its turn, unless one is open. What follows belongs to this command.
  void enter(const CommandName& name, uint64_t sequence, DeviceMask executingDevices);
  StringId site() const { return site_; }
  /// Has the open step judged, if there is one.
  void leave();

  void touch(AccessKind accessKind, Address address, uint64_t bytes, Address source = {});
  /// Through the binding of `device`, which is by default the track's.
  void touch(AccessKind accessKind, const TexelBox& texels, std::optional<StringId> site = {},
             std::optional<DeviceIndex> device = {});
  void copy(Address target, Address source, uint64_t bytes);
  void copy(const TexelBox& target, const TexelBox& source);
  /// For the shaders of the current command. Null unless they are watched.
  const jit::InstrumentationContext* instrumentation() {
    return judges() ? shaders_.contextFor(site_) : nullptr;
  }
  /// Fragments of a draw that lie outside `area`, which is given in words.
  void reportOutsideRenderArea(StringId site, const TexelBox& fragments, const std::string& area);

 private:
  StringId siteOf(const CommandName& name) const;
  Address addressOf(const TexelBox& texels, DeviceIndex device, VkOffset3D step,
                    uint32_t sample) const;
  void add(const MemoryAccess& touch);
  TracePoint now() const;

  Group& group_;
  Checker& checker_;
  ThreadState& thread_;
  uint32_t track_ = 0;
  uint64_t batchSequence_ = 0;

  std::string queueLabels_;
  std::vector<std::string> labels_;
  std::string insertedLabel_;
  /// Under the current labels.
  std::map<CommandName, StringId> strings_;
  StringId site_ = 0;

  CommandAccesses command_;
  /// Of the open step.
  std::optional<TracePoint> start_;
  std::string title_;
  StringId firstSite_ = 0;
  HazardList hazards_;
  ShaderAccessRecorder shaders_;
};

}  // namespace tandem::group::check
