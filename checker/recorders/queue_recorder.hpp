// The checker's observer of one queue thread. It keeps the thread's clocks, names its commands,
// and passes their accesses to the `HazardDetector` and to the trace.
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
#include "checker/recorders/transfer_recorder.hpp"
#include "devgroup/observer.hpp"

namespace tandem::check {

/// Tells the checker that the host has waited for all in `clock`.
void noteHostWait(GroupState& state, const VectorClock& clock);

class QueueRecorder final : public group::QueueObserver {
 public:
  /// `device` is empty for the thread of a queue's presents.
  QueueRecorder(GroupState& state, group::QueueId queue, std::optional<DeviceIndex> device,
                group::SubmissionOrder::Cursor& cursor);
  ~QueueRecorder() override;
  QueueRecorder(const QueueRecorder&) = delete;
  QueueRecorder& operator=(const QueueRecorder&) = delete;

  void onSubmit(std::span<const std::string> labels) override;
  void onHostWaitIdle() override { noteHostWait(state_, clocks_.signal(everyStage)); }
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
  void onDependencies(std::span<const group::Dependency> dependencies) override;

  void onCommand(const group::CommandName& name, uint64_t sequence,
                 DeviceMask executingDevices) override;
  void onEndCommands() override;
  void onYield() override { finishTransfers(); }
  void onAbandonCommands() noexcept override;
  void onAccess(AccessKind kind, StageAccess access, Address address, uint64_t bytes) override;
  void onAccess(AccessKind kind, StageAccess access, const group::TexelBox& texels) override;
  void onCopy(Address target, Address source, uint64_t bytes) override;
  void onCopy(const group::TexelBox& target, const group::TexelBox& source) override;
  std::string describeCommand() const override { return state_.process.strings.text(site_); }
  const jit::InstrumentationContext* instrumentation() override;
  std::unique_ptr<group::PassObserver> observePass(const group::Rendering& rendering,
                                                   raster::PassDescription& view,
                                                   const VkRect2D& givenArea) override;
  void onPresent(const DebugObjectInfo& swapchain, group::ObservedSync& image, uint64_t sequence,
                 AccessKind kind, std::span<const group::PresentedTexels> instances) override;

  HazardDetector& detector() { return detector_; }
  DeviceIndex device() const { return thread_.device; }
  /// Checks and traces an access that is no transfer's. It needs the detector's lock.
  void addAccess(const Access& access, Address address, uint64_t bytes);
  /// Checks what shaders have accessed so far.
  void checkShaders();

 private:
  /// What the host knew, and the queue's debug labels, at one submission.
  struct Submission {
    VectorClock hostClock;
    std::string labels;
  };

  CommandSite siteOf(const group::CommandName& name) const;
  void finishTransfers();
  void endWork();
  void countTraffic(AccessKind kind, Address address, uint64_t bytes);
  TracePoint now() const;
  void traceDependencies(TracePoint start, const char* name,
                         std::span<const group::Dependency> dependencies) const;

  GroupState& state_;
  Thread& thread_;
  SlotTable slots_;
  ThreadClocks clocks_;
  HazardDetector detector_;
  TransferRecorder transfers_;
  ShaderAccessRecorder shaders_;
  /// The first scopes for the next `onDependencies`: of the events that were waited for, and of the
  /// other devices at a barrier.
  std::vector<ThreadPoint> events_;
  std::vector<ThreadPoint> peers_;

  /// The submissions that have not begun. The program's thread adds them.
  std::deque<Submission> submissions_;
  std::mutex submissionsMutex_;
  std::string queueLabels_;
  std::vector<std::string> labels_;
  std::string insertedLabel_;
  /// The sites of the commands seen since the labels last changed, and the last of those commands.
  std::map<group::CommandName, CommandSite> sites_;
  group::CommandName name_;
  CommandSite site_ = 0;

  /// Set from an `onCommand` until the next `onEndCommands`.
  bool inCommands_ = false;
  /// Set while transfers are being gathered, which lasts over several commands.
  bool transferring_ = false;
  /// Set from the first command of a batch until its end.
  bool working_ = false;

  /// The thread's track in the trace, or 0, and what that shows of the current commands.
  uint32_t track_ = 0;
  TracePoint barrierStart_;
  TracePoint start_;
  std::string title_;
  CommandSite firstSite_ = 0;
  Traffic traffic_;
};

}  // namespace tandem::check
