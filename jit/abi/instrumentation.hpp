// How a watched shader tells what it accesses.
//
// Each resource has a map with a bit for each byte, set where a touch is known or does not matter.
// Generated code tests the bits itself, and calls the watcher only for the rest.
#pragma once

#include <array>
#include <cstdint>

#include "base/address.hpp"
#include "jit/target.hpp"

namespace tandem::jit {

enum class ReadOrWrite : uint8_t { read, write };

/// Where a variable in shared memory starts, for `AccessListener::reportOutOfBounds`.
constexpr Address sharedVariableAddress = slotAddress(slotCount);

/// One access of a vector of invocations.
struct LaneAccesses {
  std::array<uint32_t, maxLanes> offsets;
  /// A bit for each lane that takes part.
  uint32_t lanes;
  uint32_t slot;
  uint32_t bytes;
  ReadOrWrite direction;
};

/// Workers call it side by side. `site` is that of the `InstrumentationContext`.
class AccessListener {
 public:
  virtual void recordAccesses(uint32_t site, const LaneAccesses& accesses) noexcept = 0;
  /// An access that left its bounds, and was dropped.
  virtual void reportOutOfBounds(uint32_t site, Address address, uint32_t bytes,
                                 ReadOrWrite direction) noexcept = 0;

 protected:
  ~AccessListener() = default;
};

/// By `ReadOrWrite`. Null before the first touch, and the address of the whole table where no touch
/// matters. A map may be read `mapOverreadBytes` beyond its last bit.
using AccessBitmaps = std::array<void*, 2>;

constexpr uint32_t mapOverreadBytes = maxLanes * 16 / 8 + 8;

struct InstrumentationContext {
  AccessListener* listener = nullptr;
  /// Both by slot. A slot that is not bound has size 0.
  const AccessBitmaps* maps = nullptr;
  const uint32_t* sizes = nullptr;
  /// Stands for the draw or the dispatch.
  uint32_t site = 0;
};

}  // namespace tandem::jit
