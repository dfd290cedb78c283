#include "rasterizer/pass.hpp"

#include <algorithm>
#include <memory_resource>
#include <unordered_set>
#include <utility>

#include "platform/prefetch.hpp"
#include "rasterizer/tiles/tiles.hpp"

namespace tandem::raster {
namespace {

/// Bounds the memory of a pass with very many draws.
constexpr size_t mostCommands = 16384;
/// Enough for nearly all of them. The rest go to the heap.
constexpr size_t commandBytes = size_t{16} << 20;

/// An area that reaches beyond an attachment is the program's fault, but must not become a crash.
PassDescription withinAttachments(PassDescription pass) {
  Bounds area = Bounds::of(pass.area);
  for (uint32_t number = 0; number < attachmentCount; ++number) {
    const Attachment& attachment = attachmentOf(pass, number);
    for (const Surface* surface : {&attachment.surface, &attachment.resolveTarget}) {
      if (!*surface) continue;
      area = area & Bounds::of({{}, {surface->width, surface->height}});
      pass.layers = std::min(pass.layers, surface->slices);
    }
  }
  const auto length = [&](size_t axis) {
    return static_cast<uint32_t>(std::max(area.high[axis] - area.low[axis] + 1, 0));
  };
  pass.area = {{area.low[0], area.low[1]}, {length(0), length(1)}};
  return pass;
}

size_t attachmentBytes(const PassDescription& pass) {
  size_t eachPixel = 0;
  for (uint32_t number = 0; number < attachmentCount; ++number) {
    const Surface& surface = attachmentOf(pass, number).surface;
    eachPixel += size_t{surface.texelBytes} * surface.samples;
  }
  return eachPixel * pass.area.extent.width * pass.area.extent.height * pass.layers;
}

uint32_t amplificationOf(const DrawVariant& variant) {
  const std::optional<PreRasterRoutines>& stages = variant.stages;
  uint32_t factor = stages && stages->control ? maxBatchCost / maxChunkPatches : 1;
  if (stages && stages->geometry)
    factor *= stages->last->outputVertices * stages->last->geometryInvocations;
  return factor;
}

}  // namespace

class Pass::Queue {
 public:
  Queue(WorkerPool& workers, const PassDescription& description)
      : workers_{workers}, pass_{withinAttachments(description)} {}

  void draw(const Draw& draw) {
    if (draw.count == 0 || draw.instanceCount == 0) return;
    makeRoom();
    const DrawCommand& added =
        *allocator().new_object<DrawCommand>(draw, pass_, workers_.options(), memory_);
    prefetchAhead(&added, sizeof added);
    added.count(&Statistics::assembledVertices,
                uint64_t{added.primitives.vertexCount()} * draw.instanceCount);
    added.count(&Statistics::assembledPrimitives,
                uint64_t{added.primitives.size()} * draw.instanceCount);
    // Patches without tessellation shaders are nothing that could be drawn.
    if (added.primitives.size() == 0 || added.rasterizedVertices == 0) return;
    commands_.push_back({&added, nullptr, added.primitives.size(), added.primitives.verticesEach(),
                         draw.instanceCount, amplificationOf(*added.variant)});
    inOrder_ |= draw.results.feedback != nullptr;
    if (variants_.insert(added.variant).second)
      std::ranges::copy_if(added.variant->routines, std::back_inserter(due_),
                           &jit::TieredRoutine::noteUse);
  }

  void clear(uint32_t number, const VkClearValue& value, const VkClearRect& where, bool perDevice) {
    const Surface& surface = attachmentOf(pass_, number).surface;
    const Bounds bounds = Bounds::of(where.rect) & Bounds::of(pass_.area);
    if (!surface || bounds.isEmpty()) return;
    makeRoom();
    commands_.push_back({.clear = allocator().new_object<ClearCommand>(
                             ClearCommand{number, packClearValue(surface, value), bounds,
                                          where.baseArrayLayer, where.layerCount, perDevice})});
  }

  void run(bool last) {
    if (commands_.empty())
      return drawTiles(workers_, pass_, {.first = std::exchange(first_, false), .last = last});
    workers_.parallelFor(due_.size(), [&](size_t index) { due_[index]->prepare(); });
    due_.clear();
    Geometry geometry{workers_, commands_, std::exchange(inOrder_, false), attachmentBytes(pass_)};
    while (!geometry.finished()) {
      geometry.runRound();
      drawTiles(workers_, pass_,
                {&geometry, std::exchange(first_, false), last && geometry.finished()});
    }
    commands_.clear();
    memory_.release();
  }

 private:
  std::pmr::polymorphic_allocator<> allocator() { return &memory_; }

  void makeRoom() {
    if (commands_.size() >= mostCommands) run(false);
  }

  WorkerPool& workers_;
  PassDescription pass_;
  ScratchPool::Lease lease_{workers_.scratch(), commandBytes};
  std::pmr::monotonic_buffer_resource memory_{lease_.data(), commandBytes};
  std::vector<Command> commands_;
  bool inOrder_ = false;
  std::unordered_set<const DrawVariant*> variants_;
  /// What the draws lack or have made hot, which is compiled side by side.
  std::vector<jit::TieredRoutine*> due_;
  bool first_ = true;
};

Pass::Pass(WorkerPool& workers, const PassDescription& description)
    : queue_{std::make_unique<Queue>(workers, description)} {}

Pass::~Pass() = default;

void Pass::draw(const Draw& draw) { queue_->draw(draw); }

void Pass::clear(const VkClearAttachment& what, const VkClearRect& where, bool perDevice) {
  if ((what.aspectMask & VK_IMAGE_ASPECT_COLOR_BIT) != 0 &&
      what.colorAttachment < jit::maxColorAttachments)
    queue_->clear(what.colorAttachment, what.clearValue, where, perDevice);
  if ((what.aspectMask & VK_IMAGE_ASPECT_DEPTH_BIT) != 0)
    queue_->clear(depthAttachment, what.clearValue, where, perDevice);
  if ((what.aspectMask & VK_IMAGE_ASPECT_STENCIL_BIT) != 0)
    queue_->clear(stencilAttachment, what.clearValue, where, perDevice);
}

void Pass::flush() { queue_->run(false); }

void Pass::finish() { queue_->run(true); }

}  // namespace tandem::raster
