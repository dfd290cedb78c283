#include "rasterizer/tiles/tiles.hpp"

#include <vector>

#include "base/bits.hpp"
#include "platform/prefetch.hpp"
#include "rasterizer/tiles/coverage_recorder.hpp"
#include "rasterizer/tiles/quad_queue.hpp"
#include "rasterizer/tiles/tile_memory.hpp"

namespace tandem::raster {
namespace {

using jit::tilePixels;
using jit::tileSide;

/// What one round does with an attachment.
struct AttachmentPlan {
  const Attachment* attachment;
  uint32_t number;
  uint32_t words;
  /// Where its planes start among the tile's.
  size_t firstPlane;
  bool clears;
  bool stores;
  bool resolves;
  TexelWords clearTexel{};
  /// Absent where the first sample is the result.
  jit::ResolveRoutine resolve;
};

struct TileMemory {
  static constexpr size_t mostWords = 4;
  using Plane = std::array<uint32_t, tilePixels>;

  std::array<Plane, mostWords> resolved;
  QuadQueue::Memory quads;
  alignas(64) std::array<Plane, size_t{attachmentCount} * jit::maxSamples * mostWords> planes;
};

std::vector<AttachmentPlan> makePlans(const jit::Target& target, const PassDescription& pass,
                                      const Round& round) {
  std::vector<AttachmentPlan> plans;
  size_t planes = 0;
  for (uint32_t number = 0; number < attachmentCount; ++number) {
    const Attachment& attachment = attachmentOf(pass, number);
    const Surface& surface = attachment.surface;
    if (!surface) continue;
    AttachmentPlan plan{.attachment = &attachment,
                        .number = number,
                        .words = formatInfo(surface.format).words(),
                        .firstPlane = planes,
                        .clears = round.first && attachment.clear,
                        .stores = !round.last || attachment.store,
                        .resolves = round.last && attachment.resolveTarget &&
                                    attachment.resolveMode != VK_RESOLVE_MODE_NONE};
    planes += size_t{plan.words} * surface.samples;
    if (plan.clears) plan.clearTexel = packClearValue(surface, attachment.clearValue);
    const bool averagesIntegers = attachment.resolveMode == VK_RESOLVE_MODE_AVERAGE_BIT &&
                                  formatInfo(surface.format).isInteger();
    if (plan.resolves && attachment.resolveMode != VK_RESOLVE_MODE_SAMPLE_ZERO_BIT &&
        !averagesIntegers)
      plan.resolve =
          jit::resolveRoutine(target, surface.format, surface.samples, attachment.resolveMode);
    plans.push_back(std::move(plan));
  }
  return plans;
}

class TileWorker {
 public:
  TileWorker(ScratchPool& pool, std::span<const AttachmentPlan> plans, const Geometry* geometry,
             CoverageRecorder* coverageRecorder)
      : plans_{plans},
        geometry_{geometry},
        coverageRecorder_{coverageRecorder},
        lease_{pool, sizeof(TileMemory)},
        memory_{lease_.as<TileMemory>()},
        quads_{memory_.quads, context_, [this](uint32_t replaced) { beginColors(replaced); }} {
    if (geometry != nullptr) context_.geometry = geometry->memory().data();
    for (const AttachmentPlan& plan : plans) {
      uint32_t*& planes = plan.number == depthAttachment     ? context_.depth
                          : plan.number == stencilAttachment ? context_.stencil
                                                             : context_.colors[plan.number];
      planes = planesOf(plan, 0);
    }
  }

  void draw(uint32_t tileX, uint32_t tileY, uint32_t layer, const Bounds& area) {
    context_.origin = {tileX * tileSide, tileY * tileSide};
    tile_ = Bounds::of(
        {{static_cast<int32_t>(tileX * tileSide), static_cast<int32_t>(tileY * tileSide)},
         {tileSide, tileSide}});
    part_ = {.pixels = tile_ & area, .layer = layer};
    context_.layer = layer;
    changed_ = colorsBegun_ = false;

    if (geometry_ != nullptr) drawBins(tileX, tileY);
    quads_.drain();
    for (const AttachmentPlan& plan : plans_) finish(plan);
  }

 private:
  uint32_t* planesOf(const AttachmentPlan& plan, uint32_t sample) const {
    return memory_.planes[plan.firstPlane + size_t{sample} * plan.words].data();
  }

  TilePart partOf(uint32_t sample) const { return {part_.pixels, part_.layer, sample}; }

  void fill(const AttachmentPlan& plan, const Bounds& pixels, const TexelWords& texel) const {
    for (uint32_t sample = 0; sample < plan.attachment->surface.samples; ++sample)
      for (size_t word = 0; word < plan.words; ++word)
        fillPlane(planesOf(plan, sample) + word * tilePixels, pixels, texel[word]);
  }

  void begin(const AttachmentPlan& plan) const {
    if (plan.clears) return fill(plan, tile_, plan.clearTexel);
    for (uint32_t sample = 0; sample < plan.attachment->surface.samples; ++sample)
      loadTile(planesOf(plan, sample), plan.attachment->surface, partOf(sample));
  }

  /// A tile that no command touches is not even loaded.
  void beginChanging() {
    if (std::exchange(changed_, true)) return;
    for (const AttachmentPlan& plan : plans_)
      if (plan.number >= depthAttachment) begin(plan);
  }

  /// Colours wait for the first shading, which may leave nothing of them.
  void beginColors(uint32_t replaced) {
    if (std::exchange(colorsBegun_, true)) return;
    for (const AttachmentPlan& plan : plans_)
      if (plan.number < depthAttachment &&
          replaced != lowBits(4 * plan.attachment->surface.samples))
        begin(plan);
  }

  void drawBins(uint32_t tileX, uint32_t tileY) {
    binEntries_.clear();
    for (const TriangleBatch& batch : geometry_->batches()) batch.prefetchBin(tileX, tileY);
    for (const TriangleBatch& batch : geometry_->batches())
      batch.appendBin(tileX, tileY, binEntries_);
    for (size_t index = 0; index < binEntries_.size(); ++index) {
      if (index + 2 < binEntries_.size()) prefetch(binEntries_[index + 2]);
      const auto [run, triangles] = binEntries_[index];
      if (run->clear != nullptr) {
        clear(*run->clear);
      } else if (run->layer == part_.layer) {
        beginChanging();
        if (coverageRecorder_ != nullptr)
          coverageRecorder_->add(*run->draw, *run->context, context_, triangles);
        quads_.add(*run->draw, *run->context, triangles);
      }
    }
  }

  void prefetch(const TriangleBatch::BinEntries& share) const {
    prefetchBytes(share.run->draw, sizeof(DrawCommand));
    for (const uint32_t offset :
         share.triangles.first(std::min<size_t>(share.triangles.size(), 16)))
      prefetchBytes(context_.geometry + offset, sizeof(jit::Triangle));
  }

  void clear(const ClearCommand& command) {
    if (part_.layer - command.firstLayer >= command.layerCount) return;
    if (coverageRecorder_ != nullptr) coverageRecorder_->add(command, context_);
    beginChanging();
    quads_.drain();
    beginColors(0);
    for (const AttachmentPlan& plan : plans_)
      if (plan.number == command.attachment) fill(plan, command.bounds & tile_, command.texel);
  }

  void finish(const AttachmentPlan& plan) const {
    const Attachment& attachment = *plan.attachment;
    const bool begun = plan.number < depthAttachment ? colorsBegun_ : changed_;
    const bool stores = plan.stores && (begun || plan.clears);
    if (!begun && (stores || plan.resolves)) begin(plan);
    if (stores)
      for (uint32_t sample = 0; sample < attachment.surface.samples; ++sample)
        storeTile(attachment.surface, partOf(sample), planesOf(plan, sample));
    if (!plan.resolves) return;

    uint32_t* result = plan.resolve ? memory_.resolved[0].data() : planesOf(plan, 0);
    if (plan.resolve) plan.resolve(planesOf(plan, 0), result, tilePixels);
    storeTile(attachment.resolveTarget, partOf(0), result);
  }

  std::span<const AttachmentPlan> plans_;
  const Geometry* geometry_;
  CoverageRecorder* coverageRecorder_;
  ScratchPool::Lease lease_;
  TileMemory& memory_;
  jit::TileContext context_;
  QuadQueue quads_;
  std::vector<TriangleBatch::BinEntries> binEntries_;
  Bounds tile_;
  TilePart part_;
  bool changed_ = false;
  bool colorsBegun_ = false;
};

}  // namespace

const Attachment& attachmentOf(const PassDescription& pass, uint32_t number) {
  if (number < pass.colors.size()) return pass.colors[number];
  return number == depthAttachment ? pass.depth : pass.stencil;
}

TexelWords packClearValue(const Surface& surface, const VkClearValue& value) {
  const FormatInfo& format = formatInfo(surface.format);
  VkClearColorValue color = value.color;
  if (format.aspects == VK_IMAGE_ASPECT_DEPTH_BIT) color.float32[0] = value.depthStencil.depth;
  if (format.aspects == VK_IMAGE_ASPECT_STENCIL_BIT)
    color.uint32[0] = value.depthStencil.stencil & 0xFF;
  return packTexel(format, color);
}

void drawTiles(WorkerPool& workers, const PassDescription& pass, const Round& round) {
  const Bounds area = Bounds::of(pass.area);
  if (area.isEmpty()) return;
  const std::vector<AttachmentPlan> plans = makePlans(workers.options().target, pass, round);
  const auto hasOwnWork = [](const AttachmentPlan& plan) { return plan.clears || plan.resolves; };
  if (round.geometry == nullptr && std::ranges::none_of(plans, hasOwnWork)) return;

  const uint32_t left = area.low[0] / tileSide;
  const uint32_t top = area.low[1] / tileSide;
  const uint32_t columns = area.high[0] / tileSide - left + 1;
  const uint32_t rows = area.high[1] / tileSide - top + 1;
  const uint32_t count = columns * rows * pass.layers;
  WorkStealingRanges tiles{count, workers.threads()};
  workers.onWorkers(count, [&] {
    TileWorker worker{workers.scratch(), plans, round.geometry, pass.coverageRecorder};
    tiles.take([&](size_t index) {
      const auto tile = static_cast<uint32_t>(index);
      worker.draw(left + tile % columns, top + tile / columns % rows, tile / columns / rows, area);
    });
  });
}

}  // namespace tandem::raster
