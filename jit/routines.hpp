// The routines that the rasterizer runs. Each is compiled or found when it is first needed.
#pragma once

#include <bit>
#include <cstdint>
#include <span>

#include "jit/abi/context.hpp"
#include "jit/ir/shader.hpp"
#include "jit/shader.hpp"
#include "jit/tiered_routine.hpp"

namespace tandem::jit {

/// A shader, with the images that its code is specialised on.
struct ShaderVariant {
  ShaderPointer shader;
  /// One for each of `ShaderInfo::imageDescriptors`, or none for code that serves any.
  std::vector<ImageState> images;

  Hasher key() const {
    return Hasher{}.add(shader ? shader->identity : Hash{}).addAll<ImageState>(images);
  }
  /// Phases hide the latency of straight code, but not that of a shader's loops or of its samplers'
  /// branches. With very many samplers, wide code would take too long to compile.
  uint32_t hotLanes(const Target& target) const {
    if (!shader || shader->info.observesSubgroup) return target.lanes;
    const uint32_t samplers = shader->info.imageOperations;
    return (shader->info.hasLoop || samplers > 1) && samplers <= 32 ? target.wideLanes
                                                                    : target.lanes;
  }
};

/// A vertex keeps 16 bytes for each location that something later reads.
struct VaryingLayout {
  /// A bit for each.
  uint64_t locations = 0;

  bool has(uint32_t location) const { return (locations >> location & 1) != 0; }
  uint32_t offsetOf(uint32_t location) const {
    return 16 * std::popcount(locations & ((uint64_t{1} << location) - 1));
  }
  uint32_t bytes() const { return 16 * std::popcount(locations); }
};

struct StencilOps {
  uint8_t compare = VK_COMPARE_OP_ALWAYS;
  uint8_t onFail = VK_STENCIL_OP_KEEP;
  uint8_t onDepthFail = VK_STENCIL_OP_KEEP;
  uint8_t onPass = VK_STENCIL_OP_KEEP;

  bool operator==(const StencilOps&) const = default;
};

/// As it is here, it tests nothing.
struct DepthStencilTests {
  /// Of the depth plane. Undefined where that is not used.
  VkFormat depthFormat = VK_FORMAT_UNDEFINED;
  uint8_t depthCompare = VK_COMPARE_OP_ALWAYS;
  bool depthWrite = false;
  bool boundsTest = false;
  bool stencilTest = false;
  /// Front, then back.
  std::array<StencilOps, 2> stencil{};

  bool operator==(const DepthStencilTests&) const = default;
};

/// (context, vertex indices, count, instance, results). Returns all clip codes, or-ed. The indices
/// are filled up to a whole vector.
using VertexRoutine =
    Compiled<const DrawContext*, const uint32_t*, uint32_t, uint32_t, const ShadedVertices*>;
VertexRoutine vertexRoutine(const Target& target, const ShaderVariant& variant,
                            const VertexInput& input, VaryingLayout varyings);
/// The same for vertices that `producer` has left in records, which the indices choose from.
VertexRoutine recordVertexRoutine(const Target& target, const ShaderPointer& producer,
                                  VaryingLayout varyings);

/// Runs a vertex, an evaluation or a geometry shader into records. Its arrays, the outputs too,
/// have room for a whole number of vectors.
using StageRoutine = Compiled<const DrawContext*, const StageRun*>;
StageRoutine stageRoutine(const Target& target, const ShaderVariant& variant,
                          const VertexInput& input);

/// (context, input, count, vertices, triangles). Returns how many triangles remain. The input is
/// filled up to a whole vector, and the output has room for one more than the count.
template <class Input>
using SetupRoutine =
    Compiled<const DrawContext*, const Input*, uint32_t, const ShadedVertices*, Triangle*>;
SetupRoutine<Primitive> primitiveSetupRoutine(const Target& target);
SetupRoutine<GeneratedTriangle> generatedSetupRoutine(const Target& target);

struct CoverageState {
  /// Those that come before shading.
  DepthStencilTests tests;
  uint32_t samples = 1;
  VkSampleMask sampleMask = 1;
  /// Set where a pixel's centre decides for all its samples.
  VkBool32 centred = VK_FALSE;
  /// Unset where the tests are all there is to do.
  VkBool32 listsQuads = VK_TRUE;
};

/// (context, tile, offsets of triangles, count, list). Returns how many triangles it has done.
using CoverageRoutine =
    Compiled<const DrawContext*, const TileContext*, const uint32_t*, uint32_t, QuadList*>;
CoverageRoutine coverageRoutine(const Target& target, const CoverageState& state);

struct FragmentState {
  /// Every attachment that has a format here is written.
  FragmentOutput output;
  /// Those that come after shading.
  DepthStencilTests tests;
  VkBool32 countsSamples = VK_FALSE;
};

/// (context, tile, quads, count). Returns the samples that passed, if it counts them. The quads
/// are filled up to a whole vector with copies that cover nothing. The shader may be null.
using FragmentRoutine = Compiled<const DrawContext*, const TileContext*, const Quad*, uint32_t>;
FragmentRoutine fragmentRoutine(const Target& target, const ShaderVariant& variant,
                                const FragmentState& state, VaryingLayout varyings);

/// Workgroups that follow each other along x, and the memory of the thread that runs them.
struct WorkgroupRow {
  std::array<uint32_t, 3> first{};
  uint32_t count = 0;
  std::byte* sharedMemory = nullptr;
  /// One for each subgroup.
  std::byte* frames = nullptr;
  uint32_t frameBytes = 0;
  /// For a control shader, whose workgroups are patches.
  const StageRun* run = nullptr;
};

using ComputeRoutine = Compiled<const DispatchContext*, const WorkgroupRow*>;
ComputeRoutine computeRoutine(const Target& target, const ShaderVariant& variant);

/// (planes of the samples, planes of the result, pixels). Planes are a tile's, and whole vectors
/// are read and written.
using ResolveRoutine = Compiled<const uint32_t*, uint32_t*, uint32_t>;
ResolveRoutine resolveRoutine(const Target& target, VkFormat format, uint32_t samples,
                              VkResolveModeFlagBits mode);

/// A run of texels of a blit's target.
struct BlitRow {
  ShaderContext shader;
  Descriptor source;
  /// In the source's texels. u is `uOffset + uScale * (x + 0.5)`.
  float uScale = 0;
  float uOffset = 0;
  float v = 0;
  float w = 0;
  uint32_t firstX = 0;
  uint32_t count = 0;
  std::byte* target = nullptr;
};

using BlitRoutine = Compiled<const BlitRow*>;
BlitRoutine blitRoutine(const Target& target, const ImageState& source, uint8_t dimensions,
                        VkFormat targetFormat);

/// In subpixels from the pixel's corner.
std::span<const std::array<int32_t, 2>> samplePositions(uint32_t samples);

}  // namespace tandem::jit
