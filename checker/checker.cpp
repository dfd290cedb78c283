#include "checker/checker.hpp"

#include "checker/group_state.hpp"
#include "checker/recorders/queue_recorder.hpp"
#include "devgroup/group.hpp"

namespace tandem::check {
namespace {

class GroupChecker final : public group::GroupObserver {
 public:
  GroupChecker(group::Group& group, const CheckerOptions& options)
      : state_{group,
               options.detectsHazards,
               strings_,
               {},
               {group, strings_, options.peerFeatures},
               options.report != nullptr ? std::make_unique<Trace>(*options.report, group.size())
                                         : nullptr} {}

  void onBind(Address resource, DeviceIndex device, const group::PageRun& run) override {
    state_.detector.bind(resource, device, run.range, run.memory, run.owner, run.memoryOffset);
  }
  void onDestroyResource(Address resource) override { state_.detector.forget(resource); }
  void onPresentableMemory(const group::Memory& memory) override { state_.detector.share(memory); }
  void onFreeMemory(const group::Memory& memory) override { state_.detector.forget(memory); }

  void onHostSignal(group::ObservedSync& object, uint64_t value) override {
    state_.happensBefore.signal(nullptr, object, value);
  }
  void onHostWait(group::ObservedSync& object, uint64_t value) override {
    state_.happensBefore.wait(nullptr, object, value);
  }

  std::unique_ptr<group::QueueObserver> observeQueue(const std::string& queueName,
                                                     std::optional<DeviceIndex> device) override {
    return std::make_unique<QueueRecorder>(state_, queueName, device);
  }

 private:
  StringTable strings_;
  GroupState state_;
};

class Checker final : public group::Observer {
 public:
  explicit Checker(const CheckerOptions& options) : options_{options} {}

  std::unique_ptr<group::GroupObserver> observeGroup(group::Group& group) override {
    return std::make_unique<GroupChecker>(group, options_);
  }

 private:
  CheckerOptions options_;
};

}  // namespace

std::unique_ptr<group::Observer> makeChecker(const CheckerOptions& options) {
  return std::make_unique<Checker>(options);
}

}  // namespace tandem::check
