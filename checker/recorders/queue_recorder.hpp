// The checker's observer of one queue thread. It passes synchronization on to `HappensBefore`,
// gathers the accesses of each command, and has the `HazardDetector` check them.
#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "checker/group_state.hpp"
#include "checker/recorders/shader_access_recorder.hpp"
#include "devgroup/observer.hpp"

namespace tandem::check {

class QueueRecorder final : public group::QueueObserver {
 public:
  /// `device` is empty for the thread of a queue's presents.
  QueueRecorder(GroupState& state, const std::string& queueName, std::optional<DeviceIndex> device);

  void onSubmit(std::span<const std::string> labels) override;
  void onHostWaitIdle() override { state_.happensBefore.waitIdle(thread_); }
  void onBeginBatch() override;
  void onCompletion() override;
  void onLabel(group::LabelOperation operation, std::string_view text) override;

  void onSemaphoreWait(group::ObservedSync& semaphore, uint64_t value, VkPipelineStageFlags2 stages,
                       uint64_t waitStart) override;
  void onSemaphoreSignal(group::ObservedSync& semaphore, uint64_t value,
                         VkPipelineStageFlags2 stages) override;
  void onFenceSignal(group::ObservedSync& fence) override;
  void onSetEvent(group::ObservedSync& event,
                  std::span<const group::Dependency> dependencies) override;
  void onWaitEvent(group::ObservedSync& event,
                   std::span<const group::Dependency> dependencies) override;
  void onBeginBarrier(DeviceMask devices) override;
  void onEndBarrier(DeviceMask devices, std::span<const group::Dependency> dependencies) override;

  void onCommand(const group::CommandName& name, uint64_t sequence,
                 DeviceMask executingDevices) override;
  void onEndCommands() override;
  void onAccess(AccessKind kind, Address address, uint64_t bytes) override;
  void onAccess(AccessKind kind, const group::TexelBox& texels) override;
  void onCopy(Address target, Address source, uint64_t bytes) override;
  void onCopy(const group::TexelBox& target, const group::TexelBox& source) override;
  std::string describeCommand() const override { return state_.strings.text(site_); }
  const jit::InstrumentationContext* instrumentation() override;
  std::unique_ptr<group::PassObserver> observePass(const group::Rendering& rendering,
                                                   raster::PassDescription& view,
                                                   const VkRect2D& givenArea) override;
  void onPresent(const DebugObjectInfo& swapchain, group::ObservedSync& image, uint64_t sequence,
                 AccessKind kind, std::span<const group::PresentedTexels> instances) override;

  /// Adds an access by an earlier command of the current render pass.
  void addAccess(AccessKind kind, const group::TexelBox& texels, CommandSite site) {
    addAccess(kind, texels, site, thread_.device);
  }
  /// Reports fragments of a draw that lie outside the render area, which `area` gives in words.
  void reportOutsideRenderArea(CommandSite site, const group::TexelBox& fragments,
                               const std::string& area);

 private:
  CommandSite siteOf(const group::CommandName& name) const;
  /// The address of the texel at `position` within a box that `device` has resolved.
  Address addressOf(const group::TexelBox& texels, DeviceIndex device, VkOffset3D position,
                    uint32_t sample) const;
  void addAccess(AccessKind kind, const group::TexelBox& texels, CommandSite site,
                 DeviceIndex device);
  void addAccess(const MemoryAccess& access);
  TracePoint now() const;
  void traceDependencies(TracePoint start, const char* name,
                         std::span<const group::Dependency> dependencies) const;

  GroupState& state_;
  ThreadState& thread_;
  /// The thread's track in the trace, or 0.
  uint32_t track_ = 0;
  TracePoint barrierStart_;

  /// The queue's debug labels at each submission that has not begun. The program's thread adds
  /// them.
  std::deque<std::string> submittedLabels_;
  std::mutex submittedLabelsMutex_;
  std::string queueLabels_;
  std::vector<std::string> labels_;
  std::string insertedLabel_;
  /// The sites of the commands seen since the labels last changed.
  std::map<group::CommandName, CommandSite> sites_;
  CommandSite site_ = 0;

  CommandAccesses command_;
  /// When the first command of `command_` began. Empty after `onEndCommands`.
  std::optional<TracePoint> start_;
  std::string title_;
  CommandSite firstSite_ = 0;
  HazardList hazards_;
  ShaderAccessRecorder shaders_;
};

}  // namespace tandem::check
