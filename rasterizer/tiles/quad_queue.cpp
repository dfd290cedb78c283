#include "rasterizer/tiles/quad_queue.hpp"

#include <algorithm>
#include <atomic>

#include "platform/prefetch.hpp"

namespace tandem::raster {
namespace {

/// The room after each segment for the copies that fill up its last vector.
constexpr size_t spareQuads = jit::maxLanes / 4;

uint64_t coveredPixels(std::span<const jit::Quad> quads) {
  uint64_t pixels = 0;
  for (const jit::Quad& quad : quads)
    for (uint32_t pixel = 0; pixel < 4; ++pixel)
      pixels += (quad.coverage >> pixel & 0x11111111) != 0 ? 1 : 0;
  return pixels;
}

}  // namespace

QuadQueue::QuadQueue(Memory& memory, const jit::TileContext& tile,
                     std::function<void(uint32_t)> beforeShading)
    : first_{memory.data()}, tile_{tile}, beforeShading_{std::move(beforeShading)} {}

void QuadQueue::add(const DrawCommand& draw, const jit::DrawContext& context,
                    std::span<const uint32_t> triangles) {
  if (!segments_.empty() && segments_.back().draw != &draw &&
      segments_.back().draw->variant->testsLate)
    drain();

  const jit::Quad* limit = first_ + capacity;
  while (!triangles.empty()) {
    if (segments_.empty() || segments_.back().context != &context) {
      jit::Quad* begin = segments_.empty() ? first_ : segments_.back().end + spareQuads;
      segments_.push_back({&draw, &context, begin, begin});
    }
    jit::QuadList list{segments_.back().end, limit};
    triangles = triangles.subspan(draw.variant->coverage(
        &context, &tile_, triangles.data(), static_cast<uint32_t>(triangles.size()), &list));
    segments_.back().end = list.end;
    if (list.end == segments_.back().begin)
      segments_.pop_back();
    else
      prefetchInputs(segments_.back());
    if (list.end >= limit) drain();
  }
}

// A large draw soon has them at hand, but a small one would spend most of its time waiting.
void QuadQueue::prefetchInputs(const Segment& segment) const {
  const jit::Bindings* bindings = segment.context->shader.bindings;
  prefetchBytes(&bindings->sets, sizeof(void*));
  prefetchBytes(&bindings->pushConstants, jit::maxPushConstantBytes / 2);
  const auto* triangle =
      reinterpret_cast<const jit::Triangle*>(tile_.geometry + segment.begin->triangle);
  prefetchBytes(tile_.geometry + triangle->vertices[0].varyingsOffset, 512);
}

void QuadQueue::drain() {
  if (segments_.empty()) return;
  const bool anyOpaque = std::ranges::any_of(
      segments_, [](const Segment& each) { return each.draw->variant->opaque; });
  beforeShading_(anyOpaque ? dropHidden() : 0);
  for (const Segment& segment : segments_)
    if (segment.begin != segment.end) shade(segment);
  segments_.clear();
}

// From the last quad to the first. A quad that stays keeps all its samples, since a shader can see
// them, and its result must not depend on what happened to be queued with it.
uint32_t QuadQueue::dropHidden() {
  std::array<uint32_t, tileQuads> paintedOver{};
  for (auto segment = segments_.rbegin(); segment != segments_.rend(); ++segment) {
    const uint32_t paints = segment->draw->variant->opaque ? ~0U : 0;
    const uint32_t alwaysShows = segment->draw->variant->skippable ? 0 : ~0U;
    const jit::Quad* begin = segment->begin;
    jit::Quad* kept = segment->end;
    for (const jit::Quad* next = segment->end; next != begin;) {
      const jit::Quad quad = *--next;
      uint32_t& hidden = paintedOver[quad.planeOffset / 16];
      kept[-1] = quad;
      kept -= (quad.coverage & (~hidden | alwaysShows)) != 0 ? 1 : 0;
      hidden |= quad.coverage & paints;
    }
    segment->begin = kept;
  }
  uint32_t everywhere = ~0U;
  for (const uint32_t samples : paintedOver) everywhere &= samples;
  return everywhere;
}

void QuadQueue::shade(const Segment& segment) const {
  jit::Quad filler = segment.end[-1];
  filler.coverage = 0;
  std::fill_n(segment.end, spareQuads, filler);
  const DrawCommand& draw = *segment.draw;
  const uint32_t passed = draw.variant->fragment(
      segment.context, &tile_, segment.begin, static_cast<uint32_t>(segment.end - segment.begin));
  if (draw.results.samplesPassed != nullptr)
    std::atomic_ref{* draw.results.samplesPassed} += passed;
  if (draw.results.statistics != nullptr)
    draw.count(&Statistics::fragmentInvocations, coveredPixels({segment.begin, segment.end}));
}

}  // namespace tandem::raster
