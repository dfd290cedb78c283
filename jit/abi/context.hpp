// The structures that the rasterizer passes to generated routines, and that routines pass to each
// other. Generated code reads them by `offsetof`, and loads some neighbouring members as one
// vector.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "base/address.hpp"
#include "base/debug_object.hpp"
#include "jit/abi/descriptors.hpp"
#include "jit/abi/instrumentation.hpp"
#include "jit/abi/time_limit.hpp"
#include "jit/pipeline_state.hpp"
#include "jit/target.hpp"

namespace tandem::jit {

/// What every shader needs at run time. It is the first member of each routine's first argument.
struct ShaderContext {
  const Bindings* bindings = nullptr;
  /// The executing device's table for turning an `Address` into a host pointer.
  SlotTable slots = nullptr;
  /// Used to compile image routines that a running shader asks for.
  const Target* target = nullptr;
  uint32_t deviceIndex = 0;
  uint32_t viewIndex = 0;
  /// Where an instrumented shader records its memory accesses. Null for other shaders.
  const InstrumentationContext* instrumentation = nullptr;
  /// The watchdog's clock (see time_limit.hpp). Only shaders that have a loop read it.
  const Ticks* ticks = nullptr;
  /// The pipeline that an `Overrun` blames.
  const DebugObjectInfo* pipeline = nullptr;
};

struct DispatchContext {
  ShaderContext shader;
  std::array<uint32_t, 3> workgroupCount{};
};

/// A batch of vertex, tessellation or geometry shader invocations whose inputs and outputs lie in
/// memory, as records in the form of `StageIoLayout`.
struct StageRun {
  /// The number of invocations.
  uint32_t count = 0;
  uint32_t instance = 0;
  /// The number of vertices in each input primitive or patch.
  uint32_t inputVertices = 0;
  /// For a vertex shader, each invocation's VertexIndex. For a control or a geometry shader, the
  /// index in `inputs` of each vertex of each primitive.
  const uint32_t* indices = nullptr;
  /// The PrimitiveId of each input primitive.
  const uint32_t* primitiveIds = nullptr;
  /// The input records. An evaluation shader gets one patch: the record of its per-patch values,
  /// then one record for each vertex.
  const std::byte* inputs = nullptr;
  /// The output records. Each invocation of a geometry shader has room for `OutputVertices` of
  /// them.
  std::byte* outputs = nullptr;
  /// How many vertices each invocation of a geometry shader has emitted. The caller sets it to
  /// zero.
  uint32_t* emitted = nullptr;
  /// One array for each component of TessCoord, indexed by invocation.
  std::array<const float*, 3> coordinates{};
};

struct VertexBuffer {
  const std::byte* data = nullptr;
  /// The size of the bound range. An attribute that ends beyond it reads as zero.
  uint32_t bytes = 0;
  uint32_t stride = 0;
  /// The device address of `data`, for instrumented shaders.
  Address address{};
};

struct StencilValues {
  uint32_t reference = 0;
  uint32_t compareMask = 0;
  uint32_t writeMask = 0;
};

constexpr int32_t subpixelBits = 8;
constexpr int32_t subpixels = 1 << subpixelBits;

/// The guard band: triangles are clipped to this range of pixels, and only scissored within it. It
/// is as wide as it can be while an edge function changes by less than 2^30 across a tile.
constexpr int32_t guardBandLow = -4096;
constexpr int32_t guardBandHigh = maxFramebufferSide - guardBandLow;

/// The bits of a vertex's clip code: one for each plane that it lies outside of.
struct ClipCode {
  /// The four side planes, from bit 0 on: low x, high x, low y, high y.
  static constexpr uint32_t sides = 0xF;
  static constexpr uint32_t near = 1U << 4;
  static constexpr uint32_t far = 1U << 5;
  /// Set where the clip coordinate w is not positive.
  static constexpr uint32_t behind = 1U << 6;
  static constexpr uint32_t firstClipDistance = 8;
  static constexpr uint32_t firstCullDistance = 16;
  static constexpr uint32_t cullDistances = 0xFFU << firstCullDistance;
};

/// The state of one draw on one device that routines read at run time.
struct DrawContext {
  ShaderContext shader;
  const VertexBuffer* vertexBuffers = nullptr;
  uint32_t baseVertex = 0;
  uint32_t baseInstance = 0;
  uint32_t drawIndex = 0;

  /// The viewport transform, from normalised device coordinates to subpixels and depth.
  std::array<float, 3> viewportScale{};
  std::array<float, 3> viewportOffset{};
  /// The side planes in normalised device coordinates, in the order of their clip codes.
  std::array<float, 4> sides{};
  /// The `ClipCode` bits of the planes that this draw clips or culls against.
  uint32_t planes = 0;

  /// The first and the last pixel that the draw may write, as x and y.
  std::array<int32_t, 2> lowestPixel{};
  std::array<int32_t, 2> highestPixel{};
  /// The pixels that the draw could write if the render area did not limit it.
  std::array<int32_t, 2> lowestReach{};
  std::array<int32_t, 2> highestReach{};
  /// How far a pixel's outermost samples lie from its centre, in subpixels.
  int32_t sampleReach = 0;
  VkCullModeFlags cullMode = 0;
  VkFrontFace frontFace = VK_FRONT_FACE_COUNTER_CLOCKWISE;

  float biasConstant = 0;
  float biasSlope = 0;
  std::array<float, 2> biasRange{};
  /// The minimum resolvable difference r of depth bias. 0 for a float format, where r depends on
  /// each primitive's depth.
  float depthStep = 0;
  std::array<float, 2> depthRange{};
  std::array<float, 2> depthBounds{};
  /// The dynamic stencil values for front faces, then for back faces.
  std::array<StencilValues, 2> stencil{};
  std::array<float, 4> blendConstants{};
};

using ClipPosition = std::array<float, 4>;

/// A vertex after the perspective divide and the viewport transform. x and y are in subpixels.
struct ScreenPosition {
  int32_t x;
  int32_t y;
  float z;
  float inverseW;
};

/// Where the vertex routine writes. Each array has room for a whole number of vectors.
struct ShadedVertices {
  /// The input of `recordVertexRoutine`: the records that the last shader stage has written.
  const std::byte* records = nullptr;
  ClipPosition* clip = nullptr;
  ScreenPosition* screen = nullptr;
  uint32_t* clipCodes = nullptr;
  std::byte* varyings = nullptr;
  /// The offset of `varyings` from `TileContext::geometry`. Triangle setup reads it.
  uint32_t varyingsOffset = 0;
  /// The size of one vertex's varyings.
  uint32_t varyingBytes = 0;
};

/// The indices of three shaded vertices, the provoking one first, and the PrimitiveId. A line
/// repeats its last vertex, and a point its only one.
struct Primitive {
  std::array<uint32_t, 3> vertices;
  uint32_t index;
};

/// Whether a triangle's facing follows from its winding order or is fixed.
enum class Facing : uint32_t { byWinding, front, back };

/// A triangle that comes from clipping a primitive, or from widening a line or a point. Its corners
/// are weighted sums of the primitive's vertices, so no varying is ever clipped or copied.
struct GeneratedTriangle {
  Primitive primitive;
  std::array<ScreenPosition, 3> corners;
  /// The second vertex's weight at each corner. For a point, the first point coordinate.
  std::array<float, 3> u;
  /// A triangle with a fixed facing stands for a line or a point, and is neither culled nor biased.
  Facing facing;
  /// The third vertex's weight, or the second point coordinate.
  std::array<float, 3> v;
  uint32_t unused;
};

/// A value that is linear on the screen: its value at the triangle's first corner, and its change
/// from one pixel to the next.
struct PlaneEquation {
  float atCorner;
  float perX;
  float perY;
};

/// What interpolation needs of one vertex of a triangle. Generated code loads it as one vector.
struct VertexInterpolant {
  /// 1/w for the first vertex. For the others, their barycentric weight over w.
  PlaneEquation weight;
  /// Where the vertex's varyings lie, in bytes from `TileContext::geometry`.
  uint32_t varyingsOffset;
};

/// The result of triangle setup: all that coverage tests and interpolation need.
struct Triangle {
  /// The corners' x and y in subpixels, ordered so that the edge functions are positive inside.
  std::array<std::array<int32_t, 2>, 3> corners;
  /// The bounding box in pixels, both ends included.
  std::array<uint16_t, 2> lowestPixel;
  std::array<uint16_t, 2> highestPixel;
  PlaneEquation depth;
  /// Bit 0: back-facing. Bits 1 to 31: PrimitiveId. It is loaded in one vector with `depth`.
  uint32_t primitiveAndFacing;
  std::array<VertexInterpolant, 3> vertices;
};

constexpr uint32_t tileSide = 64;
constexpr uint32_t tilePixels = tileSide * tileSide;
/// The size of one plane of a tile. A tile holds a plane of 32-bit words for each word of a texel
/// and each sample. A plane is rows of 4x4 blocks, and a block is four 2x2 quads. The quads of a
/// block and the pixels of a quad are in row-major order.
constexpr uint32_t tilePlaneBytes = tilePixels * sizeof(uint32_t);

/// The tile that a worker is drawing into.
struct TileContext {
  /// The memory that holds the render pass's triangles and varyings. Their offsets count from here.
  const std::byte* geometry = nullptr;
  /// The framebuffer position of the tile's top left pixel.
  std::array<uint32_t, 2> origin{};
  uint32_t layer = 0;
  /// The first plane of each attachment's copy in the tile.
  std::array<uint32_t*, maxColorAttachments> colors{};
  uint32_t* depth = nullptr;
  uint32_t* stencil = nullptr;
};

/// 2x2 pixels of one triangle that wait to be shaded.
struct Quad {
  /// The offset of the `Triangle` from `TileContext::geometry`.
  uint32_t triangle;
  /// The offset of the quad in each plane of the tile, in bytes.
  uint32_t planeOffset;
  /// The top left pixel: x in the low 16 bits, and y in the high 16.
  uint32_t position;
  /// The covered samples. Sample s of pixel p is bit 4 * s + p.
  uint32_t coverage;
};

/// The output of the coverage routine. It appends at `end`, and stops before a triangle whose quads
/// would start beyond `limit`.
struct QuadList {
  Quad* end = nullptr;
  const Quad* limit = nullptr;
};

}  // namespace tandem::jit
