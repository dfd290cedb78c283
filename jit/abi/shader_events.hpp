// The interface through which an instrumented shader reports faults of its own, and through which
// the checker follows each invocation in its search for races within one draw or dispatch.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "base/address.hpp"
#include "jit/abi/instrumentation.hpp"
#include "jit/target.hpp"

namespace tandem::jit {

struct ImageDescriptor;
struct ShaderContext;

enum class FaultKind : uint8_t {
  /// An index beyond an array, a matrix or a vector that belongs to one invocation.
  localIndex,
  sharedIndex,
  descriptorIndex,
  /// A descriptor without a live buffer or view, and one without a live sampler.
  resource,
  sampler,
};

/// A rule that a shader checks as it runs. The set and the binding are those of a descriptor.
struct ShaderFault {
  uint32_t binding = 0;
  uint16_t set = 0;
  FaultKind kind = FaultKind::localIndex;
  /// As `AccessType::stage`.
  uint8_t stage = 0;
};

/// An access outside an image view or a buffer view.
struct TexelFault {
  const ImageDescriptor* view;
  std::array<int32_t, 3> coordinates;
  int32_t layer;
  int32_t level;
  int32_t sample;
  /// How many of the coordinates the access has.
  uint32_t dimensions;
  AccessType type;
};

/// The storage classes that memory semantics tell apart.
enum class StorageClass : uint8_t { buffer, image, shared };
constexpr uint32_t storageClassCount = 3;

constexpr uint8_t bitOf(StorageClass storage) {
  return static_cast<uint8_t>(1U << static_cast<uint32_t>(storage));
}

/// `device` stands for the queue family too.
enum class MemoryScope : uint8_t { invocation, subgroup, workgroup, device };

/// A memory barrier, or the memory semantics of a control barrier or an atomic.
struct Fence {
  MemoryScope scope = MemoryScope::invocation;
  /// The `bitOf` each storage class that it orders.
  uint8_t storageClasses = 0;
  bool releases = false;
  bool acquires = false;
  /// Whether the invocations of the subgroup meet here, as at a control barrier of that scope.
  bool joinsSubgroup = false;
  /// Whether a control barrier of the workgroup makes it.
  bool ofWorkgroupBarrier = false;
};

enum class MemoryOperation : uint8_t {
  read,
  write,
  atomicRead,
  atomicWrite,
  /// A read-modify-write atomic whose result depends on the old value.
  atomicUpdate,
  /// No access: it follows an atomic that has read, and may have seen a release.
  afterAtomicRead,
};

/// What is known of an access when the shader is compiled.
struct AccessTraits {
  MemoryOperation operation = MemoryOperation::read;
  StorageClass storage = StorageClass::buffer;
  /// Whether the access is coherent or non-private, so that other workgroups can share its memory.
  bool nonPrivate = false;
  /// For a read, a bit for each 32-bit word that the shader uses, and how many of each such word's
  /// lowest bits it shifts out unseen.
  uint8_t usedWords = 0xF;
  uint8_t unusedLowBits = 0;
  /// Whether it accesses a 64-bit value, of whose upper word no bit is shifted out.
  bool wide = false;
};

/// One access by each invocation of a subgroup, before it is made.
struct SubgroupAccess {
  /// In shared memory, addresses count from `sharedVariableAddress`.
  std::array<Address, maxLanes> addresses;
  /// What a write stores: for each word, its value in each lane.
  std::array<std::array<uint32_t, maxLanes>, 4> words;
  /// The size of each lane's access, at most 16.
  std::array<uint32_t, maxLanes> bytes;
  /// A bit for each lane that makes the access, and for each that goes on to use what it reads.
  uint32_t lanes;
  uint32_t usingLanes;
};

/// A subgroup that is about to run. The first subgroup of a workgroup starts before the others.
/// Outside compute and tessellation control shaders, each subgroup is a workgroup of its own.
struct SubgroupStart {
  /// In a vertex shader, a number for each lane's vertex and instance.
  std::array<uint32_t, maxLanes> vertices;
  /// The shader's variables take the first half of `sharedBytes`. In the second half, the listener
  /// keeps each word nonzero if the word at the same place in the first has been written.
  std::byte* sharedMemory;
  uint32_t sharedBytes;
  uint32_t clearsSharedMemory;
  /// The LocalInvocationIndex of the first lane.
  uint32_t firstInvocation;
  uint32_t laneCount;
  uint32_t workgroupInvocations;
  /// As `AccessType::stage`.
  uint32_t stage;
  /// As in `ir::ShaderInfo`.
  uint32_t synchronizesByAtomics;
  uint32_t vulkanMemoryModel;
};

/// Several worker threads call it at once. One thread runs a whole workgroup, and finishes it
/// before it starts another.
class ShaderListener {
 public:
  /// For an index, `limit` is the length of what it indexes. For a descriptor, `index` is its array
  /// element and `limit` its `LifetimeToken`. The shader makes the access harmless.
  virtual void reportFault(const ShaderContext& context, ShaderFault fault, uint32_t index,
                           uint32_t limit) noexcept = 0;
  virtual void reportTexel(const ShaderContext& context, const TexelFault& fault) noexcept = 0;

  // The rest come only from shaders with `ir::ShaderInfo::checksRaces`. Each concerns the subgroup
  // that this thread last started or resumed.
  virtual void startSubgroup(const ShaderContext& context, const SubgroupStart& start) noexcept = 0;
  virtual void access(AccessTraits traits, const SubgroupAccess& access) noexcept = 0;
  virtual void fence(Fence fence) noexcept = 0;
  /// The invocations of `lanes` reach a control barrier of the workgroup. `barrier` tells the
  /// shader's barriers apart.
  virtual void arriveAtBarrier(uint32_t barrier, uint32_t lanes) noexcept = 0;
  virtual void resumeSubgroup(uint32_t firstInvocation) noexcept = 0;

 protected:
  ~ShaderListener() = default;
};

}  // namespace tandem::jit
