// The types that `Node::immediate` holds. `Op` says which operation has which.
#pragma once

#include <cstdint>
#include <type_traits>

#include "jit/abi/instrumentation.hpp"
#include "jit/abi/shader_events.hpp"
#include "jit/ir/shader.hpp"

namespace tandem::jit::ir {

/// A value that the pipeline provides. `builtinInfo` lists the properties of each.
enum class Builtin : uint8_t {
  // Pointers to the driver's structures.
  bindings,
  slotTable,
  instrumentation,
  sharedMemory,
  stageRun,

  deviceIndex,
  viewIndex,
  laneCount,
  laneIndex,
  /// The invocation's index in its `StageRun`.
  runIndex,

  vertexIndex,
  instanceIndex,
  baseVertex,
  baseInstance,
  drawIndex,

  workgroupX,
  workgroupY,
  workgroupZ,
  workgroupCountX,
  workgroupCountY,
  workgroupCountZ,
  subgroupIndex,
  localIndex,
  localX,
  localY,
  localZ,

  fragmentX,
  fragmentY,
  fragmentZ,
  fragmentW,
  pointX,
  pointY,
  frontFacing,
  primitiveIndex,
  layer,
  sampleIndex,
  samplePositionX,
  samplePositionY,
  sampleMask,

  // Abstract built-ins, which `lowerSystemValues` computes from the others.
  /// ViewIndex as the shader sees it. A pipeline may take it from the device index.
  shaderViewIndex,
  globalX,
  globalY,
  globalZ,
  subgroupCount,
  primitiveId,
  invocationId,
  patchVertices,
  tessellationU,
  tessellationV,
  tessellationW,
};

enum class Interpolation : uint8_t { perspective, linear, flat };
/// Where in the pixel a fragment input is interpolated.
enum class Sampling : uint8_t { center, centroid, ownSample, atSample, atOffset };

/// One word of a vertex attribute or of a fragment input.
struct InputPlace {
  /// The word's position in `StageIoLayout`.
  uint8_t word = 0;
  Interpolation interpolation = Interpolation::flat;
  Sampling sampling = Sampling::center;
};

enum class Memory : uint8_t {
  /// Does not change while the shader runs.
  constant,
  /// Belongs to one workgroup, and so to one thread.
  shared,
  device,
};

enum class Coherence : uint8_t {
  plain,
  /// Another thread's store must become visible, as in a spin loop.
  coherent,
  /// As `coherent`, and from OpAtomicLoad or OpAtomicStore.
  atomic,
  // Only instrumented shaders have these two.
  /// As `coherent`, and from the Volatile decoration.
  volatileData,
  /// As `plain`, but memory barriers may make it available or visible to other invocations.
  nonPrivate,
};

/// A load, a store or an atomic. Its address is `base + offset + offsetBytes`. In a lane where its
/// `allowed` operand is false, it accesses no memory and yields zero.
struct Access {
  uint32_t offsetBytes = 0;
  /// How many consecutive values of the node's type it accesses, at most four.
  uint8_t count = 1;
  Memory memory = Memory::constant;
  AtomicOp atomic = AtomicOp::exchange;
  Coherence coherence = Coherence::plain;

  bool isCoherent() const {
    return coherence != Coherence::plain && coherence != Coherence::nonPrivate;
  }
};

/// Positions in the operands of a load, a store or an atomic.
struct AccessOperand {
  static constexpr uint32_t base = 0;
  static constexpr uint32_t offset = 1;
  static constexpr uint32_t allowed = 2;
  static constexpr uint32_t value = 3;
  static constexpr uint32_t comparand = 4;
};

/// An access of which an instrumented shader tells the checker.
struct ReportedAccess {
  uint32_t offsetBytes = 0;
  uint16_t bytes = 0;
  ShaderAccess access = ShaderAccess::storageRead;
  uint8_t unused = 0;
};

/// Positions in the operands of a `traceAccess` node. `SubgroupAccess` describes them.
struct TraceOperand {
  static constexpr uint32_t address = 0;
  static constexpr uint32_t bytes = 1;
  static constexpr uint32_t made = 2;
  static constexpr uint32_t used = 3;
  static constexpr uint32_t words = 4;
};

/// The DescriptorSet and Binding decorations of a resource.
struct ResourceBinding {
  uint32_t set = 0;
  uint32_t binding = 0;
};

/// The bytes that a variable takes in a workgroup's shared memory.
struct SharedRange {
  uint32_t offset = 0;
  uint32_t bytes = 0;
};

struct BufferInfo {
  Memory memory = Memory::device;
  /// Whether Vulkan defines what an access out of bounds does, so that it is not reported.
  bool robust = false;
  /// Whether the address is 0 for a descriptor that is null or unusable. An access through one is
  /// not reported as out of bounds.
  bool nullable = false;
  bool ofImage = false;
};

/// Positions in the operands of a `buffer` node.
struct BufferOperand {
  /// The host pointer to the first byte.
  static constexpr uint32_t pointer = 0;
  /// The size in bytes. Absent where it is unknown, and then no access is checked.
  static constexpr uint32_t size = 1;
  /// The `Address` of the first byte. Absent where the checker does not track the memory.
  static constexpr uint32_t address = 2;
};

enum class Direction : uint8_t { input, output };

struct Derivative {
  bool vertical = false;
  bool fine = false;
};

enum class Scan : uint8_t { total, inclusive, exclusive };

/// A subgroup reduction or scan.
struct Reduction {
  Op combine = Op::add;
  Scan scan = Scan::total;
  /// The cluster size of a clustered reduction, or 0 for the whole subgroup.
  uint8_t clusterLanes = 0;
};

/// A property of an image view's first level. `layers` counts a cube's faces.
enum class ImageProperty : uint8_t { width, height, depth, layers, levels, samples };

/// `fetch`, `read` and `readInput` load a texel of a sampled image, a storage image and an input
/// attachment. `locate` yields a texel's offset in the `imageBuffer`, or -1 outside the image. In
/// an instrumented shader it also yields the texel's size, and `encode` yields the words that
/// `write` would store.
enum class ImageAction : uint8_t {
  sample,
  gather,
  queryLod,
  fetch,
  read,
  readInput,
  write,
  locate,
  encode
};
enum class LodSource : uint8_t { implicit, given, gradient };

struct ImageOperation {
  ImageAction action = ImageAction::sample;
  /// 1 to 3. A cube has 2.
  uint8_t dimensions = 2;
  bool cube = false;
  bool arrayed = false;
  LodSource lodSource = LodSource::implicit;
  bool compare = false;
  bool offset = false;
  uint8_t gatherComponent = 0;

  bool usesSampler() const {
    return action == ImageAction::sample || action == ImageAction::gather ||
           action == ImageAction::queryLod;
  }
  ShaderAccess access() const {
    switch (action) {
      case ImageAction::read: return ShaderAccess::storageRead;
      case ImageAction::readInput: return ShaderAccess::inputAttachmentRead;
      case ImageAction::write: return ShaderAccess::storageWrite;
      case ImageAction::locate: return ShaderAccess::atomicWrite;
      default: return ShaderAccess::sampledRead;
    }
  }
};

/// What an instrumented shader knows of an access to an image, beyond its `ImageOperation`.
struct ImageChecks {
  bool coherent : 1 = false;
  bool nonPrivate : 1 = false;
  bool texelBuffer : 1 = false;
  /// Whether a texel outside the view is reported.
  bool reportsBounds : 1 = false;
  uint8_t unused : 4 = 0;
};

/// Positions in an image node's operands; for a vector, that of its first component. All but the
/// two descriptors are 32 bits wide, and those that the operation does not use are absent.
struct ImageOperand {
  static constexpr uint32_t image = 0;
  static constexpr uint32_t sampler = 1;
  static constexpr uint32_t coordinate = 2;
  static constexpr uint32_t layer = 5;
  static constexpr uint32_t lod = 6;
  static constexpr uint32_t bias = 7;
  static constexpr uint32_t sample = 8;
  static constexpr uint32_t reference = 9;
  static constexpr uint32_t offset = 10;
  static constexpr uint32_t gradientX = 13;
  static constexpr uint32_t gradientY = 16;
  static constexpr uint32_t texel = 19;
  static constexpr uint32_t count = 23;
  /// Only an instrumented shader has these two: its `ImageChecks` as a constant, and a boolean that
  /// is false where a descriptor must not be followed.
  static constexpr uint32_t checks = count;
  static constexpr uint32_t usable = count + 1;
};

// An immediate's bytes go into the shader's hash, so none may have padding.
template <class... Details>
constexpr bool haveNoPadding = (std::has_unique_object_representations_v<Details> && ...);
static_assert(
    haveNoPadding<InputPlace, Access, ReportedAccess, ResourceBinding, SharedRange, BufferInfo,
                  Derivative, Reduction, ImageOperation, ShaderFault, AccessTraits, Fence>);

}  // namespace tandem::jit::ir
