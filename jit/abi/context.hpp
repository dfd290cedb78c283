// What routines are told when they are called, and the records that they pass to each other.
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

/// Each stage's context starts with this.
struct ShaderContext {
  const Bindings* bindings = nullptr;
  SlotTable slots = nullptr;
  const Target* target = nullptr;
  uint32_t deviceIndex = 0;
  uint32_t viewIndex = 0;
  /// Set for shaders that were translated to be watched.
  const InstrumentationContext* instrumentation = nullptr;
  /// Needed by shaders that have a loop.
  const Ticks* ticks = nullptr;
  /// The pipeline that an `Overrun` blames.
  const DebugObjectInfo* pipeline = nullptr;
};

struct DispatchContext {
  ShaderContext shader;
  std::array<uint32_t, 3> workgroupCount{};
};

/// Invocations of a shader that reads or writes records.
struct StageRun {
  uint32_t count = 0;
  uint32_t instance = 0;
  /// The vertices of each input primitive.
  uint32_t inputVertices = 0;
  /// For a vertex shader its vertex indices. Else each primitive's records among the inputs.
  const uint32_t* indices = nullptr;
  const uint32_t* primitiveIds = nullptr;
  /// For an evaluation shader, one patch. A patch is its own record, then those of its vertices.
  const std::byte* inputs = nullptr;
  /// An invocation of a geometry shader has room for the most vertices that it may emit.
  std::byte* outputs = nullptr;
  /// How many it has emitted. Zero at first.
  uint32_t* emitted = nullptr;
  /// Tessellation coordinates.
  std::array<const float*, 3> coordinates{};
};

struct VertexBuffer {
  const std::byte* data = nullptr;
  /// Attributes that end beyond this read as zero.
  uint32_t bytes = 0;
  uint32_t stride = 0;
  Address address{};
};

struct StencilValues {
  uint32_t reference = 0;
  uint32_t compareMask = 0;
  uint32_t writeMask = 0;
};

constexpr int32_t subpixelBits = 8;
constexpr int32_t subpixels = 1 << subpixelBits;

/// Triangles are clipped to this range of pixels, and merely scissored within it. It is as wide
/// as lets an edge function change by less than 2^30 across a tile.
constexpr int32_t guardBandLow = -4096;
constexpr int32_t guardBandHigh = maxFramebufferSide - guardBandLow;

/// The bits of a vertex's clip code: one for each plane that it lies outside of.
struct ClipCode {
  /// Low x, high x, low y, high y.
  static constexpr uint32_t sides = 0xF;
  static constexpr uint32_t near = 1U << 4;
  static constexpr uint32_t far = 1U << 5;
  /// w is not positive.
  static constexpr uint32_t behind = 1U << 6;
  static constexpr uint32_t firstClipDistance = 8;
  static constexpr uint32_t firstCullDistance = 16;
  static constexpr uint32_t cullDistances = 0xFFU << firstCullDistance;
};

struct DrawContext {
  ShaderContext shader;
  const VertexBuffer* vertexBuffers = nullptr;
  uint32_t baseVertex = 0;
  uint32_t baseInstance = 0;
  uint32_t drawIndex = 0;

  /// From normalised device coordinates to subpixels and depth.
  std::array<float, 3> viewportScale{};
  std::array<float, 3> viewportOffset{};
  /// The side planes in normalised device coordinates, in the order of their clip codes.
  std::array<float, 4> sides{};
  /// The clip codes that count.
  uint32_t planes = 0;

  /// The pixels that may be drawn, both ends included.
  std::array<int32_t, 2> lowestPixel{};
  std::array<int32_t, 2> highestPixel{};
  /// The same if there were no render area.
  std::array<int32_t, 2> lowestReach{};
  std::array<int32_t, 2> highestReach{};
  /// How far a pixel's outermost samples lie from its centre, in subpixels.
  int32_t sampleReach = 0;
  VkCullModeFlags cullMode = 0;
  VkFrontFace frontFace = VK_FRONT_FACE_COUNTER_CLOCKWISE;

  float biasConstant = 0;
  float biasSlope = 0;
  std::array<float, 2> biasRange{};
  /// The smallest step of the depth format. 0 where that depends on the depth, as for floats.
  float depthStep = 0;
  std::array<float, 2> depthRange{};
  std::array<float, 2> depthBounds{};
  /// Front, then back.
  std::array<StencilValues, 2> stencil{};
  std::array<float, 4> blendConstants{};
};

using ClipPosition = std::array<float, 4>;

struct ScreenPosition {
  /// In subpixels.
  int32_t x;
  int32_t y;
  float z;
  float inverseW;
};

/// Where the vertex routine writes. Each array has room for a whole number of vectors.
struct ShadedVertices {
  /// What it reads instead of running a shader, if it is of that kind.
  const std::byte* records = nullptr;
  ClipPosition* clip = nullptr;
  ScreenPosition* screen = nullptr;
  uint32_t* clipCodes = nullptr;
  std::byte* varyings = nullptr;
  /// For setup: where `varyings` lies in the geometry memory, and the size of a vertex's.
  uint32_t varyingsOffset = 0;
  uint32_t varyingBytes = 0;
};

/// Three shaded vertices, the provoking one first. A line repeats its last, a point its only one.
struct Primitive {
  std::array<uint32_t, 3> vertices;
  uint32_t index;
};

enum class Facing : uint32_t { byWinding, front, back };

/// A triangle cut from a primitive, or made to stand for a line or a point. Its corners are
/// weighted sums of the primitive's vertices, so no varying is ever clipped or copied.
struct GeneratedTriangle {
  Primitive primitive;
  std::array<ScreenPosition, 3> corners;
  /// The second vertex's weight at each corner. For a point, the first point coordinate.
  std::array<float, 3> u;
  /// Unless by winding, the piece is neither culled nor biased.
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

/// A triangle that is set up.
struct Triangle {
  /// x and y in subpixels, wound so that the edge functions are positive inside.
  std::array<std::array<int32_t, 2>, 3> corners;
  std::array<uint16_t, 2> lowestPixel;
  std::array<uint16_t, 2> highestPixel;
  PlaneEquation depth;
  /// Bit 0: back-facing. Bits 1 to 31: PrimitiveId. It is loaded in one vector with `depth`.
  uint32_t primitiveAndFacing;
  std::array<VertexInterpolant, 3> vertices;
};

constexpr uint32_t tileSide = 64;
constexpr uint32_t tilePixels = tileSide * tileSide;
/// A tile holds a plane of 32-bit words for each word of a texel, for each sample. A plane is rows
/// of 4x4 blocks, a block is four 2x2 quads, and those are in reading order as are their pixels.
constexpr uint32_t tilePlaneBytes = tilePixels * sizeof(uint32_t);

struct TileContext {
  /// Offsets of triangles and of varyings count from here.
  const std::byte* geometry = nullptr;
  std::array<uint32_t, 2> origin{};
  uint32_t layer = 0;
  std::array<uint32_t*, maxColorAttachments> colors{};
  uint32_t* depth = nullptr;
  uint32_t* stencil = nullptr;
};

/// 2x2 pixels of one triangle that wait to be shaded.
struct Quad {
  uint32_t triangle;
  uint32_t planeOffset;
  /// The top left pixel: x, with y in the upper half.
  uint32_t position;
  /// Bit 4 * sample + pixel.
  uint32_t coverage;
};

/// The coverage routine appends, and stops before a triangle that would start beyond the limit.
struct QuadList {
  Quad* end = nullptr;
  const Quad* limit = nullptr;
};

}  // namespace tandem::jit
