// The shader IR: one function of scalar SSA values, whose control flow is a tree. It describes one
// invocation; the uniformity analysis finds how lanes relate. docs/compiler.md explains it.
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

/// Packs one of the types of jit/ir/immediates.hpp into `Node::immediate`.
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

/// One operation and its result.
struct Node {
  Op op = Op::constant;
  Type type = Type::none;
  /// A constant argument, whose type depends on `op` (see `Op`). For a scope, a loop or a branch,
  /// the index of its `Construct`.
  uint64_t immediate = 0;
  std::vector<Id> operands;

  template <class Detail>
  Detail detail() const {
    return fromImmediate<Detail>(immediate);
  }
};

/// Nodes in the order in which they run. Constants and phis are in no region.
using Region = std::vector<Id>;

/// The parts of a scope, a loop or a branch.
struct Construct {
  Region body;
  /// The arm that a branch takes if its condition is false.
  Region otherwise;
  /// A scope's results, or the values that a loop carries. Operand n of each jump feeds phi n.
  std::vector<Id> phis;
  /// The jumps to this scope or loop, in program order.
  std::vector<Id> jumps;
};

/// A variable that is indexed at run time, and so cannot be SSA values.
struct LocalArray {
  Type element = Type::i32;
  uint32_t length = 0;
};

/// The position of a descriptor that is known before the shader runs.
struct DescriptorPlace {
  uint32_t set = 0;
  uint32_t index = 0;

  bool operator==(const DescriptorPlace&) const = default;
};

/// Facts about a shader that the rasterizer and the routine around the shader need.
struct ShaderInfo {
  bool writesMemory = false;
  bool discards = false;
  /// Whether it takes derivatives or reads other lanes, so that helper invocations must run.
  bool needsHelpers = false;
  bool hasBarrier = false;
  bool earlyTests = false;
  bool runsPerSample = false;
  bool interpolatesLinearly = false;
  /// Whether its results may depend on which invocations run side by side.
  bool observesSubgroup = false;
  bool hasLoop = false;
  bool instrumented = false;
  /// Whether it tells the `ShaderListener` of its subgroups, accesses and barriers.
  bool checksRaces = false;
  /// With `checksRaces`: whether it has both atomics and fences, and whether it declares the Vulkan
  /// memory model.
  bool synchronizesByAtomics = false;
  bool vulkanMemoryModel = false;
  uint32_t imageOperations = 0;
  /// A bit for each group of four words of `StageIoLayout` that an `input` node reads.
  uint64_t inputLocations = 0;
  /// A bit for each word of `StageIoLayout` that an `output` node writes.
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

/// The execution modes of tessellation. Either tessellation shader may declare each of them.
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
  /// A hash of all other members, which is part of the key of each routine that runs the shader.
  std::array<uint64_t, 2> identity{};
  std::deque<Node> nodes{1};
  std::deque<Construct> constructs;
  /// The top-level region, and the only one that may end without a jump.
  Region body;
  std::vector<LocalArray> localArrays;
  std::array<uint32_t, 3> workgroupSize{1, 1, 1};
  uint32_t sharedBytes = 0;
  bool clearsSharedMemory = false;
  TessellationModes tessellation;
  /// The vertices of an output patch, or the most that one geometry shader invocation emits.
  uint32_t outputVertices = 1;
  uint32_t geometryInvocations = 1;
  /// The vertices of each primitive that a geometry shader emits.
  uint32_t verticesEach = 0;
  std::array<FeedbackLayout, maxFeedbackBuffers> feedback;
  ShaderInfo info;
  /// A harmless fault of the SPIR-V, for a warning. Empty where it has none.
  std::string toleratedFault;

  /// The position of `stage`'s one bit.
  uint8_t stageIndex() const { return static_cast<uint8_t>(std::countr_zero(uint32_t{stage})); }
  uint32_t invocations() const { return workgroupSize[0] * workgroupSize[1] * workgroupSize[2]; }
  /// The readable margin on each side of shared memory, a power of two. Shaders often read a little
  /// outside their shared arrays and drop the result, as GPUs allow.
  uint32_t sharedMarginBytes() const { return std::bit_ceil(sharedBytes + (128U << 10)); }
  Construct& construct(Id id) { return constructs[nodes[id].immediate]; }
  const Construct& construct(Id id) const { return constructs[nodes[id].immediate]; }
};

constexpr bool isConstruct(Op op) { return op == Op::scope || op == Op::loop || op == Op::branch; }

}  // namespace tandem::jit::ir
