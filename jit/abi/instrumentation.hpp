// The interface through which an instrumented shader reports its memory accesses to the checker.
//
// Each resource has a bitmap for each type of access, with a bit for each byte. A set bit
// means that an access to that byte is already recorded or of no interest. Generated code tests the
// bits inline, and calls the `AccessListener` only if one is clear.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "base/address.hpp"
#include "base/lifetime.hpp"
#include "jit/target.hpp"

namespace tandem::jit {

class ShaderListener;

enum class ReadOrWrite : uint8_t { read, write };

/// How a shader accesses a resource. A read-modify-write atomic makes an `atomicRead` and then an
/// `atomicWrite`.
enum class ShaderAccess : uint8_t {
  uniformRead,
  storageRead,
  sampledRead,
  inputAttachmentRead,
  vertexAttributeRead,
  atomicRead,
  /// A read that makes available writes visible to itself, as one of a Coherent variable does.
  coherentRead,
  storageWrite,
  atomicWrite,
  /// A write that makes itself available.
  coherentWrite,
};

constexpr uint32_t shaderAccessCount = 10;
constexpr uint32_t shaderStageCount = 6;

struct AccessType {
  /// The position of the VkShaderStageFlagBits' one bit.
  uint8_t stage;
  ShaderAccess access;

  constexpr uint32_t index() const {
    return stage * shaderAccessCount + static_cast<uint32_t>(access);
  }
  constexpr bool writes() const {
    return access == ShaderAccess::storageWrite || access == ShaderAccess::atomicWrite ||
           access == ShaderAccess::coherentWrite;
  }
};

/// The address that stands for the start of shared memory. No resource has this slot.
constexpr Address sharedVariableAddress = slotAddress(slotCount);

/// One memory access by a vector of invocations, all in the same resource.
struct LaneAccesses {
  /// Each lane's byte offset in the resource.
  std::array<uint32_t, maxLanes> offsets;
  /// A bit for each lane whose access is to be recorded.
  uint32_t lanes;
  /// The resource's slot, as in `Address`.
  uint32_t slot;
  /// The size of each lane's access.
  uint32_t bytes;
  AccessType type;
};

/// Receives a shader's accesses. Several worker threads call it at once. `site` is
/// `InstrumentationContext::site`.
class AccessListener {
 public:
  virtual void recordAccesses(uint32_t site, const LaneAccesses& accesses) noexcept = 0;
  /// Reports an access that was out of bounds, and that the shader therefore did not perform.
  virtual void reportOutOfBounds(uint32_t site, Address address, uint32_t bytes,
                                 ReadOrWrite direction) noexcept = 0;

 protected:
  ~AccessListener() = default;
};

/// A resource's bitmaps, indexed by `AccessType::index`. A pointer is null until the first access,
/// which makes generated code call the listener. It equals `InstrumentationContext::maps` where no
/// access to the resource is of interest.
using AccessBitmaps = std::array<void*, size_t{shaderStageCount} * shaderAccessCount>;

/// How far beyond the last bit of a bitmap generated code may read.
constexpr uint32_t mapOverreadBytes = maxLanes * 16 / 8 + 8;

struct InstrumentationContext {
  AccessListener* listener = nullptr;
  /// Each resource's bitmaps, indexed by slot.
  const AccessBitmaps* maps = nullptr;
  /// Each resource's size in bytes, indexed by slot. 0 for a slot with no memory bound.
  const uint32_t* sizes = nullptr;
  /// Identifies the draw or the dispatch to the listener.
  uint32_t site = 0;
  /// Receives the events of jit/abi/shader_events.hpp.
  ShaderListener* shaderListener = nullptr;
  /// `Lifetime::table`.
  const LifetimeToken* lifetimes = nullptr;
};

}  // namespace tandem::jit
