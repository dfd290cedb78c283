#include "rasterizer/pass.hpp"

#include <algorithm>
#include <deque>
#include <unordered_set>
#include <utility>

#include "rasterizer/tiles.hpp"

namespace tandem::raster {
namespace {

/// Bounds the memory of a pass with very many draws.
constexpr size_t mostCommands = 16384;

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

}  // namespace

class Pass::Queue {
 public:
  Queue(Engine& engine, const PassDescription& description)
      : engine_{engine}, pass_{withinAttachments(description)} {}

  void draw(const Draw& draw) {
    if (draw.count == 0 || draw.instanceCount == 0) return;
    makeRoom();
    const auto& added = std::get<DrawCommand>(
        commands_.emplace_back(std::in_place_type<DrawCommand>, draw, pass_, engine_.options()));
    added.count(&Statistics::assembledVertices,
                uint64_t{added.primitives.vertexCount()} * draw.instanceCount);
    added.count(&Statistics::assembledPrimitives,
                uint64_t{added.primitives.size()} * draw.instanceCount);
    // Patches without tessellation shaders are nothing that could be drawn.
    if (added.primitives.size() == 0 || added.rasterizedVertices == 0) commands_.pop_back();
  }

  void clear(uint32_t number, const VkClearValue& value, const VkClearRect& where) {
    const Surface& surface = attachmentOf(pass_, number).surface;
    const Bounds bounds = Bounds::of(where.rect) & Bounds::of(pass_.area);
    if (!surface || bounds.isEmpty()) return;
    makeRoom();
    commands_.emplace_back(ClearCommand{number, packClearValue(surface, value), bounds,
                                        where.baseArrayLayer, where.layerCount});
  }

  void run(bool last) {
    if (commands_.empty())
      return drawTiles(engine_, pass_, {.first = std::exchange(first_, false), .last = last});
    prepareRoutines();
    Geometry geometry{engine_, commands_};
    while (!geometry.finished()) {
      geometry.runRound();
      drawTiles(engine_, pass_,
                {&geometry, std::exchange(first_, false), last && geometry.finished()});
    }
    commands_.clear();
  }

 private:
  /// Compiles side by side whatever the draws lack, or have made hot.
  void prepareRoutines() {
    std::unordered_set<const DrawVariant*> seen;
    std::vector<jit::Tiers*> due;
    for (const Command& command : commands_) {
      const auto* draw = std::get_if<DrawCommand>(&command);
      if (draw == nullptr || !seen.insert(draw->variant).second) continue;
      std::ranges::copy_if(draw->variant->routines, std::back_inserter(due), &jit::Tiers::noteUse);
    }
    engine_.parallelFor(due.size(), [&](size_t index) { due[index]->prepare(); });
  }

  void makeRoom() {
    if (commands_.size() >= mostCommands) run(false);
  }

  Engine& engine_;
  PassDescription pass_;
  std::deque<Command> commands_;
  bool first_ = true;
};

Pass::Pass(Engine& engine, const PassDescription& description)
    : queue_{std::make_unique<Queue>(engine, description)} {}

Pass::~Pass() = default;

void Pass::draw(const Draw& draw) { queue_->draw(draw); }

void Pass::clear(const VkClearAttachment& what, const VkClearRect& where) {
  if ((what.aspectMask & VK_IMAGE_ASPECT_COLOR_BIT) != 0 &&
      what.colorAttachment < jit::maxColorAttachments)
    queue_->clear(what.colorAttachment, what.clearValue, where);
  if ((what.aspectMask & VK_IMAGE_ASPECT_DEPTH_BIT) != 0)
    queue_->clear(depthAttachment, what.clearValue, where);
  if ((what.aspectMask & VK_IMAGE_ASPECT_STENCIL_BIT) != 0)
    queue_->clear(stencilAttachment, what.clearValue, where);
}

void Pass::flush() { queue_->run(false); }

void Pass::finish() { queue_->run(true); }

}  // namespace tandem::raster
