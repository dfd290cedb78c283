// From a draw's state to the numbers that its routines read.
#include "rasterizer/pass_command.hpp"

#include <algorithm>
#include <cmath>

namespace tandem::raster {
namespace {

using jit::ClipCode;

/// Sets up one axis of the viewport, and returns the pixels whose centres it holds.
std::pair<int32_t, int32_t> setAxis(jit::DrawContext& context, size_t axis, float start,
                                    float length, bool useGuardBand) {
  const float half = length / 2;
  const float centre = start + half;
  context.viewportScale[axis] = half * jit::subpixels;
  context.viewportOffset[axis] = centre * jit::subpixels;

  const auto [low, high] =
      std::minmax({(jit::guardBandLow - centre) / half, (jit::guardBandHigh - centre) / half});
  context.sides[axis * 2] = useGuardBand ? low : std::max(low, -1.0F);
  context.sides[axis * 2 + 1] = useGuardBand ? high : std::min(high, 1.0F);

  const auto firstPixelFrom = [](float edge) {
    return static_cast<int32_t>(
        std::min(float{maxFramebufferSide}, std::max(0.0F, std::ceil(edge - 0.5F))));
  };
  return {firstPixelFrom(centre - std::abs(half)), firstPixelFrom(centre + std::abs(half)) - 1};
}

void setViewport(jit::DrawContext& context, const PreRasterizationState& state,
                 const VkViewport& viewport, Bounds bounds, const Bounds& area,
                 bool fillsTriangles) {
  // A filled triangle is cut to the viewport by the scissor. A wide line or a point is clipped by
  // its centre, and may reach beyond.
  const auto [left, right] = setAxis(context, 0, viewport.x, viewport.width, fillsTriangles);
  const auto [top, bottom] = setAxis(context, 1, viewport.y, viewport.height, fillsTriangles);
  if (fillsTriangles) bounds = bounds & Bounds{{left, top}, {right, bottom}};
  context.lowestReach = bounds.low;
  context.highestReach = bounds.high;
  bounds = bounds & area;
  context.lowestPixel = bounds.low;
  context.highestPixel = bounds.high;

  context.viewportScale[2] = viewport.maxDepth - viewport.minDepth;
  context.viewportOffset[2] = viewport.minDepth;
  context.planes = state.depthClip ? ~0U : ~(ClipCode::near | ClipCode::far);
  context.depthRange = {0, 1};
  if (state.depthClamp) {
    const auto [nearest, farthest] = std::minmax(viewport.minDepth, viewport.maxDepth);
    context.depthRange = {nearest, farthest};
  }
}

void setDepthBias(jit::DrawContext& context, const PreRasterizationState& state,
                  VkFormat depthFormat) {
  if (!state.depthBias) return;
  context.biasConstant = state.depthBiasConstant;
  context.biasSlope = state.depthBiasSlope;
  context.biasRange = {state.depthBiasClamp < 0 ? state.depthBiasClamp : -INFINITY,
                       state.depthBiasClamp > 0 ? state.depthBiasClamp : INFINITY};
  // Near 1, a float is no finer than 24-bit depth, so it takes two steps to be sure of one.
  if (depthFormat == VK_FORMAT_X8_D24_UNORM_PACK32) context.depthStep = 0x1p-23F;
  if (depthFormat == VK_FORMAT_D16_UNORM) context.depthStep = 1 / 65535.0F;
}

jit::StencilValues stencilValues(const VkStencilOpState& state) {
  return {state.reference & 0xFF, state.compareMask & 0xFF, state.writeMask & 0xFF};
}

}  // namespace

Bounds Bounds::of(const VkRect2D& rectangle) {
  const auto last = [](int64_t start, uint32_t length) {
    return static_cast<int32_t>(std::clamp<int64_t>(start + length, 0, maxFramebufferSide) - 1);
  };
  const auto [x, y] = rectangle.offset;
  return {{std::max(x, 0), std::max(y, 0)},
          {last(x, rectangle.extent.width), last(y, rectangle.extent.height)}};
}

Bounds Bounds::operator&(const Bounds& other) const {
  return {{std::max(low[0], other.low[0]), std::max(low[1], other.low[1])},
          {std::min(high[0], other.high[0]), std::min(high[1], other.high[1])}};
}

DrawCommand::DrawCommand(const Draw& draw, const PassDescription& pass,
                         const WorkerPoolOptions& device, std::pmr::memory_resource& memory)
    : variant{&draw.program->variant(draw, pass)},
      state{draw.state.preRasterization},
      primitives{draw, variant->stages && variant->stages->geometry, memory},
      rasterizedVertices{draw.program->rasterizedVertices(draw.state.vertexInput->topology)},
      results{draw.results},
      coverageRecorder{pass.coverageRecorder},
      perDevice{draw.perDevice},
      vertexBuffers{draw.vertexBuffers.begin(), draw.vertexBuffers.end(), &memory},
      viewportContexts{&memory} {
  // An attribute whose buffer was never bound reads zeros.
  vertexBuffers.resize(std::max<size_t>(vertexBuffers.size(), variant->vertexBindings));
  const FragmentShaderState& tests = *draw.state.fragmentShader;
  context = {
      .shader = {draw.bindings, device.slots, &draw.program->target(), device.deviceIndex,
                 pass.viewIndex, draw.instrumentation, device.ticks, draw.pipeline},
      .vertexBuffers = vertexBuffers.data(),
      .baseVertex = draw.indexBytes != 0 ? static_cast<uint32_t>(draw.vertexOffset) : draw.first,
      .baseInstance = draw.firstInstance,
      .drawIndex = draw.drawIndex,
      .cullMode = state->cullMode,
      .frontFace = state->frontFace,
      .depthBounds = {tests.minDepthBounds, tests.maxDepthBounds},
      .stencil = {stencilValues(tests.front), stencilValues(tests.back)},
      .blendConstants = draw.state.fragmentOutput->blendConstants};
  for (const auto& position : jit::samplePositions(variant->samples))
    for (const int32_t subpixel : position)
      context.sampleReach = std::max(context.sampleReach, std::abs(subpixel - jit::subpixels / 2));
  setDepthBias(context, *state, pass.depth.surface.format);

  const auto place = [&](jit::DrawContext& target, const VkViewport& viewport,
                         const VkRect2D& scissor) {
    setViewport(target, *state, viewport, Bounds::of(scissor), Bounds::of(pass.area),
                fillsTriangles());
  };
  place(context, draw.viewport, draw.scissor);
  if (variant->stages && variant->stages->last->info.outputs[jit::StageIoLayout::viewport])
    for (size_t index = 0; index < std::min(draw.viewports.size(), draw.scissors.size()); ++index)
      place(viewportContexts.emplace_back(context), draw.viewports[index], draw.scissors[index]);
}

}  // namespace tandem::raster
