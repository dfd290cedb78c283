#include "jit/emit/ycbcr.hpp"

#include "base/bits.hpp"
#include "jit/emit/sampler.hpp"

namespace tandem::jit {
namespace {

/// Chroma is reconstructed implicitly: by sampling its plane where the luma's place falls in it.
Color samplePlane(ImageRequest request, const ImageView& view, SamplerKey sampler, uint32_t plane) {
  for (uint32_t axis = 0; axis < 2 && plane != 0; ++axis) {
    if (view.format().chromaShift[axis] == 0 || (sampler.cositedAxes >> axis & 1) == 0) continue;
    const uint32_t operand = ir::ImageOperand::coordinate + axis;
    request.operands[operand] = request.real(operand) + 0.5 / toFloat(view.firstLevel().size[axis]);
  }
  return emitSampling(request, view.plane(plane), sampler);
}

/// Luma is in green, and the two chroma values end up centred on zero in red and blue.
Color expandRange(const Color& color, uint32_t bits, bool narrow) {
  const auto highest = static_cast<double>(lowBits(bits));
  const double step = (highest + 1) / 256;
  const auto expand = [&](Value value, double zero, double narrowSpan) {
    const double span = narrow ? narrowSpan * step : highest;
    return multiplyAdd(value, highest / span, -zero * step / span);
  };
  return {expand(color[0], 128, 224), expand(color[1], narrow ? 16 : 0, 219),
          expand(color[2], 128, 224), color[3]};
}

/// The shares of red and blue in luma.
std::pair<double, double> lumaShares(uint8_t model) {
  if (model == VK_SAMPLER_YCBCR_MODEL_CONVERSION_YCBCR_709) return {0.2126, 0.0722};
  if (model == VK_SAMPLER_YCBCR_MODEL_CONVERSION_YCBCR_601) return {0.299, 0.114};
  return {0.2627, 0.0593};
}

}  // namespace

Color emitPlanarSampling(const ImageRequest& request, const ImageView& view, SamplerKey sampler) {
  if (!request.operation.usesSampler()) return {0, 0, 0, 0};
  const Color luma = samplePlane(request, view, sampler, 0);
  if (request.operation.action != ir::ImageAction::sample) return luma;
  const Color chroma = samplePlane(request, view, sampler, 1);
  const Value third =
      view.format().colorPlanes == 2 ? chroma[1] : samplePlane(request, view, sampler, 2)[0];

  const Color stored = view.swizzle({third, luma[0], chroma[0], 1.0});
  if (sampler.colorModel == VK_SAMPLER_YCBCR_MODEL_CONVERSION_RGB_IDENTITY) return stored;
  const Color expanded = expandRange(stored, view.format().bytes * 8U, sampler.narrowRange);
  if (sampler.colorModel == VK_SAMPLER_YCBCR_MODEL_CONVERSION_YCBCR_IDENTITY) return expanded;

  const auto [cr, y, cb, alpha] = expanded;
  const auto [red, blue] = lumaShares(sampler.colorModel);
  const double green = 1 - red - blue;
  return {multiplyAdd(cr, 2 - 2 * red, y),
          multiplyAdd(cr, (2 * red - 2) * red / green,
                      multiplyAdd(cb, (2 * blue - 2) * blue / green, y)),
          multiplyAdd(cb, 2 - 2 * blue, y), alpha};
}

}  // namespace tandem::jit
