// A shader between SPIR-V and LLVM: one function of scalar SSA values, with control flow as a
// tree. It describes one invocation; the uniformity analysis says how lanes relate.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <bit>
#include <bitset>
#include <cstdint>
#include <cstring>
#include <deque>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "jit/abi/stage_io.hpp"
#include "jit/ir/operation.hpp"

namespace tandem::jit::ir {

/// A shader that is malformed, unsupported or past a limit.
class ShaderError : public std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// An index into `Shader::nodes`. 0 is no node, and marks an absent operand.
using Id = uint32_t;

enum class Builtin : uint8_t {
  // The same for all lanes.
  bindings,
  slotTable,
  /// Points to a `InstrumentationContext`.
  instrumentation,
  sharedMemory,
  /// Points to a `StageRun`.
  stageRun,
  deviceIndex,
  viewIndex,
  laneCount,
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
  layer,
  sampleIndex,
  samplePositionX,
  samplePositionY,
  // Not the same.
  laneIndex,
  localIndex,
  localX,
  localY,
  localZ,
  /// The place among the invocations of a `StageRun`.
  runIndex,
  vertexIndex,
  fragmentX,
  fragmentY,
  fragmentZ,
  fragmentW,
  pointX,
  pointY,
  frontFacing,
  primitiveIndex,
  sampleMask,
};
constexpr bool isUniform(Builtin builtin) { return builtin < Builtin::laneIndex; }

enum class Interpolation : uint8_t { perspective, linear, flat };
enum class Sampling : uint8_t { center, centroid, ownSample, atSample, atOffset };

struct InputPlace {
  /// As in a record.
  uint8_t word = 0;
  Interpolation interpolation = Interpolation::flat;
  Sampling sampling = Sampling::center;
};

enum class Memory : uint8_t { constant, shared, device };

struct Access {
  uint32_t offsetBytes = 0;
  /// Values of the node's type that follow each other, at most four.
  uint8_t count = 1;
  Memory memory = Memory::constant;
  AtomicOp atomic = AtomicOp::exchange;
  /// Set where another thread's store must become visible, as in a spin loop.
  bool coherent = false;
};

/// What a watched shader is about to do to a buffer.
struct Touching {
  uint32_t offsetBytes = 0;
  uint8_t bytes = 0;
  bool reads = false;
  bool writes = false;
  /// Whether it is the program's right to leave the bounds.
  bool robust = false;
};

struct Derivative {
  bool vertical = false;
  bool fine = false;
};

enum class Scan : uint8_t { total, inclusive, exclusive };

struct Reduction {
  Op combine = Op::add;
  Scan scan = Scan::total;
  /// 0 stands for all lanes.
  uint8_t clusterLanes = 0;
};

enum class ImageAction : uint8_t { sample, gather, queryLod, fetch, write, locate };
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

  bool usesSampler() const { return action <= ImageAction::queryLod; }
};

/// Positions in an image node's operands. After the two descriptors, all are 32 bits wide.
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
};

template <class Detail>
uint64_t toImmediate(const Detail& detail) {
  static_assert(sizeof(Detail) <= sizeof(uint64_t));
  uint64_t immediate = 0;
  std::memcpy(&immediate, &detail, sizeof detail);
  return immediate;
}

template <class Detail>
Detail fromImmediate(uint64_t immediate) {
  std::array<std::byte, sizeof(Detail)> bytes{};
  std::memcpy(bytes.data(), &immediate, bytes.size());
  return std::bit_cast<Detail>(bytes);
}

struct Node {
  Op op = Op::constant;
  Type type = Type::none;
  /// For a scope, a loop or a branch, the index of its `Construct`.
  uint64_t immediate = 0;
  std::vector<Id> operands;

  template <class Detail>
  Detail detail() const {
    return fromImmediate<Detail>(immediate);
  }
};

/// Nodes in the order in which they run. Constants and phis are in no region.
using Region = std::vector<Id>;

struct Construct {
  Region body;
  /// A branch's other arm.
  Region otherwise;
  std::vector<Id> phis;
  std::vector<Id> jumps;
};

/// A variable that is indexed at run time, and so cannot be SSA values.
struct LocalArray {
  Type element = Type::i32;
  uint32_t length = 0;
};

/// A descriptor that is known before the shader runs.
struct DescriptorPlace {
  uint32_t set = 0;
  uint32_t index = 0;

  bool operator==(const DescriptorPlace&) const = default;
};

/// What the code around a shader needs to know of it.
struct ShaderInfo {
  bool writesMemory = false;
  bool discards = false;
  bool needsHelpers = false;
  bool hasBarrier = false;
  bool earlyTests = false;
  bool runsPerSample = false;
  bool interpolatesLinearly = false;
  /// Its results may depend on which invocations run side by side.
  bool observesSubgroup = false;
  bool hasLoop = false;
  bool instrumented = false;
  uint32_t imageOperations = 0;
  /// A bit for each location of a record.
  uint64_t inputLocations = 0;
  std::bitset<StageIoLayout::words> outputs;
  /// The images and samplers that code can be specialised on.
  std::vector<DescriptorPlace> imageDescriptors;
  /// A bit for each descriptor set that it statically uses, and for each word of push constants
  /// that it may read.
  uint32_t usedSets = 0;
  uint64_t usedPushWords = 0;

  bool writesAny(uint32_t firstWord, uint32_t count = 4) const {
    return (outputs >> firstWord << (StageIoLayout::words - count)).any();
  }
};

enum class Domain : uint8_t { triangles, quads, isolines };
enum class Spacing : uint8_t { equal, fractionalEven, fractionalOdd };

/// Either tessellation shader may declare each of these.
struct TessellationModes {
  std::optional<Domain> domain;
  std::optional<Spacing> spacing;
  std::optional<bool> clockwise;
  bool points = false;
};

/// What transform feedback writes to one buffer for each vertex.
struct FeedbackLayout {
  struct Capture {
    uint32_t word;
    uint32_t offsetBytes;
  };

  uint32_t stream = 0;
  uint32_t strideBytes = 0;
  std::vector<Capture> captures;
};

struct Shader {
  VkShaderStageFlagBits stage = VK_SHADER_STAGE_VERTEX_BIT;
  /// A hash of all the rest.
  std::array<uint64_t, 2> identity{};
  std::deque<Node> nodes{1};
  std::deque<Construct> constructs;
  /// The only region that ends without a jump.
  Region body;
  std::vector<LocalArray> localArrays;
  std::array<uint32_t, 3> workgroupSize{1, 1, 1};
  uint32_t sharedBytes = 0;
  bool clearsSharedMemory = false;
  TessellationModes tessellation;
  /// Those of a patch, or the most that an invocation of a geometry shader emits.
  uint32_t outputVertices = 1;
  uint32_t geometryInvocations = 1;
  /// Of each primitive that a geometry shader emits.
  uint32_t verticesEach = 0;
  std::array<FeedbackLayout, maxFeedbackBuffers> feedback;
  ShaderInfo info;
  /// A harmless fault of the SPIR-V, for a warning. Empty where it has none.
  std::string toleratedFault;

  uint32_t invocations() const { return workgroupSize[0] * workgroupSize[1] * workgroupSize[2]; }
  /// Shaders often read a little outside their shared arrays and drop the result, as GPUs allow. So
  /// there is this much room on each side of shared memory: a power of two.
  uint32_t sharedMarginBytes() const { return std::bit_ceil(sharedBytes + (128U << 10)); }
  Construct& construct(Id id) { return constructs[nodes[id].immediate]; }
  const Construct& construct(Id id) const { return constructs[nodes[id].immediate]; }
};

constexpr bool isConstruct(Op op) { return op == Op::scope || op == Op::loop || op == Op::branch; }

}  // namespace tandem::jit::ir
