// The checks within one draw or dispatch, which need no shadow memory.
#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <mutex>
#include <tuple>

#include "checker/group_state.hpp"
#include "jit/abi/instrumentation.hpp"

namespace tandem::check {

/// It belongs to one queue thread. Workers report side by side.
class ShaderChecker {
 public:
  ShaderChecker(GroupState& state, DeviceIndex device) : state_{state}, device_{device} {}

  /// Comes before each draw or dispatch runs.
  void prepare(jit::InstrumentationContext&) {}
  /// Sends the findings of the commands that have run since the last call.
  void finish();

  /// Throws std::bad_alloc.
  void reportOutOfBounds(CommandSite site, Address address, uint32_t bytes,
                         jit::ReadOrWrite direction);

 private:
  /// The slot, or 0 for an address in no buffer; the command; whether it writes; and whether the
  /// access is to shared memory.
  using Key = std::tuple<uint32_t, CommandSite, bool, bool>;

  GroupState& state_;
  DeviceIndex device_;
  std::mutex mutex_;
  /// The offset of the first byte, and of the one after the last.
  std::map<Key, std::pair<uint64_t, uint64_t>> outOfBounds_;
};

}  // namespace tandem::check
