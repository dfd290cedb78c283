// The checks within one draw or dispatch: indices, descriptors, and with `--thorough` the order
// between invocations.
#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <mutex>
#include <tuple>

#include "checker/group_state.hpp"
#include "checker/shaders/race_detector.hpp"
#include "checker/shaders/shader_findings.hpp"
#include "jit/abi/shader_events.hpp"

namespace tandem::check {

/// It belongs to one queue thread. Workers report side by side.
class ShaderChecker final : jit::ShaderListener {
 public:
  ShaderChecker(GroupState& state, DeviceIndex device);

  /// Comes before each draw or dispatch runs.
  void prepare(jit::InstrumentationContext& context);
  /// Sends the findings of the commands that have run since the last call. Throws if memory ran out
  /// while they ran.
  void finish();
  /// Takes the place of `finish` when the device is lost.
  void abandon() noexcept;

  /// For an access to a buffer. Throws std::bad_alloc.
  void reportOutOfBounds(CommandSite site, Address address, uint32_t bytes,
                         jit::ReadOrWrite direction);

 private:
  /// The slot, or 0 for an address in no buffer; the command; and whether it writes.
  using BufferKey = std::tuple<uint32_t, CommandSite, bool>;

  /// Only the first of a command's faults with the same key is reported.
  struct Key {
    enum class Source : uint8_t { check, texel, hazard };

    CommandSite site = 0;
    Source source{};
    /// A `jit::FaultKind`, whether a texel is written, or an `InvocationHazard::Kind`.
    uint8_t kind = 0;
    uint8_t stage = 0;
    /// The slot of a resource or of shared memory, or else a descriptor's set and binding.
    uint64_t object = 0;

    auto operator<=>(const Key&) const = default;
  };
  struct Pending {
    ShaderFinding finding;
    const DebugObjectInfo* pipeline;
  };

  void reportFault(const jit::ShaderContext& context, jit::ShaderFault fault, uint32_t index,
                   uint32_t limit) noexcept override;
  void reportTexel(const jit::ShaderContext& context,
                   const jit::TexelFault& fault) noexcept override;
  void startSubgroup(const jit::ShaderContext& context,
                     const jit::SubgroupStart& start) noexcept override;
  void access(jit::AccessTraits traits, const jit::SubgroupAccess& access) noexcept override;
  void fence(jit::Fence fence) noexcept override;
  void arriveAtBarrier(uint32_t barrier, uint32_t lanes) noexcept override;
  void resumeSubgroup(uint32_t firstInvocation) noexcept override;

  /// Runs `step`, unless an earlier one has failed. Generated code cannot pass an exception on.
  template <class Step>
  void guarded(const Step& step) noexcept;
  template <class Describe>
  void add(const jit::ShaderContext& context, Key key, const Describe& describe);
  static bool isConsequence(const Key& key, const std::map<Key, Pending>& all);
  void sendOutOfBounds();
  void send(const Key& key, Pending pending) const;

  GroupState& state_;
  DeviceIndex device_;
  RaceState races_;
  std::atomic<bool> failed_ = false;

  std::mutex mutex_;
  /// The offset of the first byte, and of the one after the last.
  std::map<BufferKey, std::pair<uint64_t, uint64_t>> outOfBounds_;
  std::map<Key, Pending> pending_;
};

}  // namespace tandem::check
