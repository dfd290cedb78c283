// The generated routines that the rasterizer calls. Each function here returns a handle at once;
// the code is compiled, or found in a cache, when it is first needed.
//
// "Padded" below means that an array's length is rounded up to a whole vector of lanes.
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
  /// The keys of the bound images and samplers: one for each of `ShaderInfo::imageDescriptors`.
  /// Empty for code that works with any descriptors.
  std::vector<ImageState> images;

  Hasher key() const {
    return Hasher{}.add(shader ? shader->identity : Hash{}).addAll<ImageState>(images);
  }
  /// The vector width of the shader's optimised code. Loop fission hides the latency of
  /// straight-line code, but not that of loops or of samplers' branches, so such shaders run wider.
  /// With very many samplers, wide code would take too long to compile.
  uint32_t hotLanes(const Target& target) const {
    if (!shader || shader->info.observesSubgroup) return target.lanes;
    const uint32_t samplers = shader->info.imageOperations;
    return (shader->info.hasLoop || samplers > 1) && samplers <= 32 ? target.wideLanes
                                                                    : target.lanes;
  }
};

/// Which outputs of a vertex are kept for the later stages. Each kept location takes 16 bytes.
struct VaryingLayout {
  /// A bit for each location that is kept.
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

/// The depth and stencil state that code is specialised on. The default value tests nothing.
struct DepthStencilTests {
  /// The format of the depth aspect. VK_FORMAT_UNDEFINED where depth is not used.
  VkFormat depthFormat = VK_FORMAT_UNDEFINED;
  uint8_t depthCompare = VK_COMPARE_OP_ALWAYS;
  bool depthWrite = false;
  bool boundsTest = false;
  bool stencilTest = false;
  /// The operations for front faces, then for back faces.
  std::array<StencilOps, 2> stencil{};

  bool operator==(const DepthStencilTests&) const = default;
};

/// Shades and projects vertices. Takes (context, padded vertex indices, count, instance, results),
/// and returns the OR of all their clip codes.
using VertexRoutine =
    Compiled<const DrawContext*, const uint32_t*, uint32_t, uint32_t, const ShadedVertices*>;
VertexRoutine vertexRoutine(const Target& target, const ShaderVariant& variant,
                            const VertexInput& input, VaryingLayout varyings);
/// A vertex routine that runs no shader, but reads the records that `producer` has written. The
/// indices choose among `ShadedVertices::records`.
VertexRoutine recordVertexRoutine(const Target& target, const ShaderPointer& producer,
                                  VaryingLayout varyings);

/// Runs a vertex, an evaluation or a geometry shader, and writes its outputs to records. All arrays
/// of the `StageRun` are padded.
using StageRoutine = Compiled<const DrawContext*, const StageRun*>;
StageRoutine stageRoutine(const Target& target, const ShaderVariant& variant,
                          const VertexInput& input);

/// Culls and sets up triangles. Takes (context, padded input, count, vertices, triangles), and
/// returns how many triangles it has written. The output needs room for `count` + 1.
template <class Input>
using SetupRoutine =
    Compiled<const DrawContext*, const Input*, uint32_t, const ShadedVertices*, Triangle*>;
SetupRoutine<Primitive> primitiveSetupRoutine(const Target& target);
SetupRoutine<GeneratedTriangle> generatedSetupRoutine(const Target& target);

struct CoverageState {
  /// The early fragment tests.
  DepthStencilTests tests;
  uint32_t samples = 1;
  VkSampleMask sampleMask = 1;
  /// Set where the coverage of a pixel's centre applies to all its samples.
  VkBool32 centred = VK_FALSE;
  /// Unset where no fragment routine follows, so that the tests are all there is to do.
  VkBool32 listsQuads = VK_TRUE;
};

/// Rasterizes triangles into quads. Takes (context, tile, offsets of triangles, count, list), and
/// returns how many triangles it has finished before the list filled up.
using CoverageRoutine =
    Compiled<const DrawContext*, const TileContext*, const uint32_t*, uint32_t, QuadList*>;
CoverageRoutine coverageRoutine(const Target& target, const CoverageState& state);

struct FragmentState {
  /// The output state. The routine writes every attachment that has a format here.
  FragmentOutput output;
  /// The late fragment tests.
  DepthStencilTests tests;
  VkBool32 countsSamples = VK_FALSE;
};

/// Shades and blends quads. Takes (context, tile, quads, count), and returns how many samples
/// passed if `countsSamples` is set. The quads are padded with copies that cover nothing. The
/// shader may be null.
using FragmentRoutine = Compiled<const DrawContext*, const TileContext*, const Quad*, uint32_t>;
FragmentRoutine fragmentRoutine(const Target& target, const ShaderVariant& variant,
                                const FragmentState& state, VaryingLayout varyings);

/// Consecutive workgroups along x, and the scratch memory of the thread that runs them.
struct WorkgroupRow {
  std::array<uint32_t, 3> first{};
  uint32_t count = 0;
  std::byte* sharedMemory = nullptr;
  /// One coroutine frame of `frameBytes` for each subgroup, for a shader with barriers.
  std::byte* frames = nullptr;
  uint32_t frameBytes = 0;
  /// The patches of a tessellation control shader, which runs one workgroup for each.
  const StageRun* run = nullptr;
};

using ComputeRoutine = Compiled<const DispatchContext*, const WorkgroupRow*>;
ComputeRoutine computeRoutine(const Target& target, const ShaderVariant& variant);

/// Resolves multisampled pixels. Takes (planes of the samples, planes of the result, pixels). The
/// planes are laid out as in a tile, and whole vectors are read and written.
using ResolveRoutine = Compiled<const uint32_t*, uint32_t*, uint32_t>;
ResolveRoutine resolveRoutine(const Target& target, VkFormat format, uint32_t samples,
                              VkResolveModeFlagBits mode);

/// Consecutive texels in one row of a blit's destination.
struct BlitRow {
  ShaderContext shader;
  Descriptor source;
  /// The source coordinates, in texels. Destination column x reads u = `uOffset + uScale * (x +
  /// 0.5)`.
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

/// The standard sample locations, in subpixels from the pixel's corner.
std::span<const std::array<int32_t, 2>> samplePositions(uint32_t samples);

}  // namespace tandem::jit
