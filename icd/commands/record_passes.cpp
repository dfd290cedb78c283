// Recording of render passes. Dynamic rendering and each subpass become the same pair of commands.
#include <stdexcept>

#include "base/format.hpp"
#include "devgroup/commands/sync_commands.hpp"
#include "icd/chain.hpp"
#include "icd/commands/command_buffer.hpp"
#include "icd/commands/render_areas.hpp"
#include "icd/device/device.hpp"
#include "icd/entry_points.hpp"
#include "icd/pipeline/render_pass.hpp"
#include "icd/resources/image.hpp"

namespace tandem::icd {
namespace {

constexpr uint32_t everyView = ~0U;

bool hasAspect(const ImageView& view, VkImageAspectFlags aspect) {
  return (formatInfo(view.part().format).aspects & aspect) != 0;
}

/// `load` applies to `firstViews` and `store` to `lastViews`. Other views are loaded and stored.
group::RenderTarget makeTarget(const ImageView& view, VkAttachmentLoadOp load, uint32_t firstViews,
                               VkAttachmentStoreOp store, uint32_t lastViews) {
  return {.image = view.part(),
          .clearedViews = load == VK_ATTACHMENT_LOAD_OP_CLEAR ? firstViews : 0,
          .unloadedViews = load == VK_ATTACHMENT_LOAD_OP_DONT_CARE ? firstViews : 0,
          .unstoredViews = store == VK_ATTACHMENT_STORE_OP_DONT_CARE ? lastViews : 0,
          .loadedViews = load == VK_ATTACHMENT_LOAD_OP_LOAD ? firstViews : 0,
          .storedViews = store == VK_ATTACHMENT_STORE_OP_STORE ? lastViews : 0};
}

/// A suspended pass is stored, and loaded again when it resumes.
group::RenderTarget dynamicTarget(const VkRenderingAttachmentInfo* given, VkImageAspectFlags aspect,
                                  VkRenderingFlags flags, VkExtent2D& bounds) {
  const ImageView* view = given != nullptr ? fromHandle(given->imageView) : nullptr;
  if (view == nullptr || !hasAspect(*view, aspect)) return {};
  bounds = {std::min(bounds.width, view->extent().width),
            std::min(bounds.height, view->extent().height)};
  const bool first = (flags & VK_RENDERING_RESUMING_BIT) == 0;
  const bool last = (flags & VK_RENDERING_SUSPENDING_BIT) == 0;
  group::RenderTarget target =
      makeTarget(*view, given->loadOp, first ? everyView : 0, given->storeOp, last ? everyView : 0);
  target.clearValue = given->clearValue;
  if (last && given->resolveMode != VK_RESOLVE_MODE_NONE &&
      given->resolveImageView != VK_NULL_HANDLE) {
    target.resolveImage = fromHandle(given->resolveImageView)->part();
    target.resolveMode = given->resolveMode;
  }
  return target;
}

template <class Info>
group::RenderAreas enterPass(CommandBuffer& commands, const Info& info, PassKind kind,
                             uint32_t viewMask, VkExtent2D bounds) {
  const auto* devices = chained<VkDeviceGroupRenderPassBeginInfo>(info);
  commands.enterPass(devices);
  return chooseAreas(commands, {kind, info.renderArea, devices,
                                chained<VkMultiviewPerViewRenderAreasRenderPassBeginInfoQCOM>(info),
                                viewMask, bounds});
}

void recordBegin(CommandBuffer& commands, const group::Rendering& rendering, bool feedsBack) {
  commands.recordForPass(group::BeginRendering{rendering});
  // A sampler reads memory, and must find the pass's clears there.
  if (feedsBack) commands.recordForPass(group::FlushRendering{});
}

/// Records subpass dependencies, and for an observer the layout transitions that belong to them.
void recordDependencies(CommandBuffer& commands, std::span<const group::Dependency> dependencies,
                        std::span<const AttachmentTransition> transitions) {
  if (commands.device().group().observer() == nullptr) transitions = {};
  if (dependencies.empty() && transitions.empty()) return;
  const ActiveScopes& scopes = commands.scopes();
  std::vector<group::Dependency> entries{dependencies.begin(), dependencies.end()};
  for (const AttachmentTransition& transition : transitions) {
    if (transition.attachment >= scopes.attachments.size()) continue;
    addTransition(entries, transition, *fromHandle(scopes.attachments[transition.attachment]),
                  scopes.renderPass->viewMask(), scopes.framebuffer->layers());
  }
  commands.recordForPass(group::Barrier{commands.list().keepAll<group::Dependency>(entries),
                                        "the layout transitions of a render pass"});
}

bool hasFeedbackLoop(const VkRenderingInfo& info) {
  const auto loops = [](const VkRenderingAttachmentInfo* attachment) {
    return attachment != nullptr &&
           attachment->imageLayout == VK_IMAGE_LAYOUT_ATTACHMENT_FEEDBACK_LOOP_OPTIMAL_EXT;
  };
  bool found = loops(info.pDepthAttachment) || loops(info.pStencilAttachment);
  for (uint32_t index = 0; index < info.colorAttachmentCount; ++index)
    found = found || loops(&info.pColorAttachments[index]);
  return found;
}

/// Records the start of the current subpass of a render pass object.
class SubpassStart {
 public:
  explicit SubpassStart(CommandBuffer& commands)
      : commands_{commands},
        scopes_{commands.scopes()},
        pass_{scopes_.renderPass->description()},
        subpass_{pass_.subpasses.at(scopes_.subpass)},
        start_{scopes_.subpass == 0 ? Start::newInstance : Start::nextSubpass} {}

  void record() {
    recordDependencies(commands_, subpass_.dependencies, subpass_.transitions);
    for (const uint32_t input : subpass_.inputs) loadAhead(input);
    // One of its aspects may not be resolved.
    loadAhead(subpass_.depthStencilResolve);

    group::Rendering rendering = blank();
    for (size_t index = 0; index < subpass_.colors.size(); ++index) {
      group::RenderTarget& color = rendering.colors[index];
      color = drawnTarget(subpass_.colors[index], VK_IMAGE_ASPECT_COLOR_BIT);
      resolveInto(color, subpass_.resolves[index], VK_IMAGE_ASPECT_COLOR_BIT,
                  group::colorResolveMode(color.image.format));
    }
    rendering.depth = drawnTarget(subpass_.depthStencil, VK_IMAGE_ASPECT_DEPTH_BIT);
    rendering.stencil = drawnTarget(subpass_.depthStencil, VK_IMAGE_ASPECT_STENCIL_BIT);
    resolveInto(rendering.depth, subpass_.depthStencilResolve, VK_IMAGE_ASPECT_DEPTH_BIT,
                subpass_.depthResolveMode);
    resolveInto(rendering.stencil, subpass_.depthStencilResolve, VK_IMAGE_ASPECT_STENCIL_BIT,
                subpass_.stencilResolveMode);
    recordBegin(commands_, rendering, subpass_.feedsBack);
  }

 private:
  using Start = group::Rendering::Start;

  group::Rendering blank() const {
    return {.start = start_,
            .areas = scopes_.areas,
            .viewMask = subpass_.viewMask,
            .layers = scopes_.framebuffer->layers()};
  }

  /// Null where the attachment is unused or lacks the aspect.
  const ImageView* viewOf(uint32_t attachment, VkImageAspectFlags aspect) const {
    if (attachment >= scopes_.attachments.size()) return nullptr;
    const ImageView& view = *fromHandle(scopes_.attachments[attachment]);
    return hasAspect(view, aspect) ? &view : nullptr;
  }

  group::RenderTarget target(uint32_t attachment, VkImageAspectFlags aspect, bool loads,
                             bool stores) const {
    const ImageView* view = viewOf(attachment, aspect);
    if (view == nullptr) return {};
    const AttachmentOps& ops = pass_.attachments[attachment];
    const bool stencil = aspect == VK_IMAGE_ASPECT_STENCIL_BIT;
    group::RenderTarget result = makeTarget(
        *view, stencil ? ops.stencilLoad : ops.load, loads ? subpass_.firstViews[attachment] : 0,
        stencil ? ops.stencilStore : ops.store, stores ? subpass_.lastViews[attachment] : 0);
    if (attachment < scopes_.clearValues.size())
      result.clearValue = scopes_.clearValues[attachment];
    return result;
  }

  group::RenderTarget drawnTarget(uint32_t attachment, VkImageAspectFlags aspect) const {
    return target(attachment, aspect, std::ranges::count(subpass_.inputs, attachment) == 0, true);
  }

  /// Input attachments are read from memory, so their clears get a pass of their own.
  void loadAhead(uint32_t attachment) {
    group::Rendering rendering = blank();
    rendering.colors[0] = target(attachment, VK_IMAGE_ASPECT_COLOR_BIT, true, false);
    rendering.depth = target(attachment, VK_IMAGE_ASPECT_DEPTH_BIT, true, false);
    rendering.stencil = target(attachment, VK_IMAGE_ASPECT_STENCIL_BIT, true, false);
    if ((rendering.colors[0].clearedViews | rendering.depth.clearedViews |
         rendering.stencil.clearedViews) == 0)
      return;
    commands_.recordForPass(group::BeginRendering{rendering});
    commands_.recordForPass(group::EndRendering{});
    start_ = Start::resumed;
  }

  void resolveInto(group::RenderTarget& source, uint32_t attachment, VkImageAspectFlags aspect,
                   VkResolveModeFlagBits mode) const {
    if (const ImageView* view = viewOf(attachment, aspect)) {
      source.resolveImage = view->part();
      source.resolveMode = mode;
    }
  }

  CommandBuffer& commands_;
  const ActiveScopes& scopes_;
  const RenderPassDescription& pass_;
  const Subpass& subpass_;
  /// How the next rendering starts. A subpass may need several.
  Start start_;
};

const RenderPass& currentRenderPass(CommandBuffer& commands) {
  if (commands.scopes().renderPass == nullptr)
    throw std::logic_error{"a subpass is ended outside a render pass"};
  return *commands.scopes().renderPass;
}

}  // namespace

void cmdBeginRendering(CommandBuffer& commands, const VkRenderingInfo& info) {
  if (info.colorAttachmentCount > jit::maxColorAttachments)
    throw std::out_of_range{"vkCmdBeginRendering has more than maxColorAttachments"};
  group::Rendering rendering{.viewMask = info.viewMask, .layers = info.layerCount};
  if ((info.flags & VK_RENDERING_RESUMING_BIT) != 0)
    rendering.start = group::Rendering::Start::resumed;
  VkExtent2D bounds{UINT32_MAX, UINT32_MAX};
  for (uint32_t index = 0; index < info.colorAttachmentCount; ++index) {
    rendering.colors[index] = dynamicTarget(&info.pColorAttachments[index],
                                            VK_IMAGE_ASPECT_COLOR_BIT, info.flags, bounds);
  }
  rendering.depth =
      dynamicTarget(info.pDepthAttachment, VK_IMAGE_ASPECT_DEPTH_BIT, info.flags, bounds);
  rendering.stencil =
      dynamicTarget(info.pStencilAttachment, VK_IMAGE_ASPECT_STENCIL_BIT, info.flags, bounds);
  rendering.areas = enterPass(commands, info, PassKind::dynamic, info.viewMask, bounds);
  recordBegin(commands, rendering, hasFeedbackLoop(info));
}

void cmdEndRendering(CommandBuffer& commands) {
  commands.recordForPass(group::EndRendering{});
  commands.leavePass();
}

void cmdBeginRenderPass2(CommandBuffer& commands, const VkRenderPassBeginInfo& info,
                         const VkSubpassBeginInfo&) {
  ActiveScopes& scopes = commands.scopes();
  scopes.renderPass = fromHandle(info.renderPass);
  scopes.framebuffer = fromHandle(info.framebuffer);
  scopes.subpass = 0;
  scopes.attachments = scopes.framebuffer->attachments();
  if (const auto* given = chained<VkRenderPassAttachmentBeginInfo>(info);
      given != nullptr && scopes.attachments.empty())
    scopes.attachments =
        commands.list().keepAll(std::span{given->pAttachments, given->attachmentCount});
  checkHandles(scopes.attachments);
  // Values are read only for attachments that are cleared, so the array may end after the last.
  const std::span attachments = scopes.renderPass->description().attachments;
  size_t used = std::min<size_t>(info.clearValueCount, attachments.size());
  while (used > 0 && attachments[used - 1].load != VK_ATTACHMENT_LOAD_OP_CLEAR &&
         attachments[used - 1].stencilLoad != VK_ATTACHMENT_LOAD_OP_CLEAR)
    --used;
  scopes.clearValues = commands.list().keepAll(std::span{info.pClearValues, used});
  scopes.areas = enterPass(commands, info, PassKind::object, scopes.renderPass->viewMask(),
                           scopes.framebuffer->extent());
  SubpassStart{commands}.record();
}

void cmdNextSubpass2(CommandBuffer& commands, const VkSubpassBeginInfo&, const VkSubpassEndInfo&) {
  currentRenderPass(commands);
  commands.recordForPass(group::EndRendering{});
  ++commands.scopes().subpass;
  SubpassStart{commands}.record();
}

void cmdEndRenderPass2(CommandBuffer& commands, const VkSubpassEndInfo&) {
  commands.recordForPass(group::EndRendering{});
  const RenderPassDescription& pass = currentRenderPass(commands).description();
  recordDependencies(commands, pass.finalDependencies, pass.finalTransitions);
  commands.scopes().renderPass = nullptr;
  commands.leavePass();
}

void cmdBeginRenderPass(CommandBuffer& commands, const VkRenderPassBeginInfo& info,
                        VkSubpassContents contents) {
  cmdBeginRenderPass2(commands, info, {.contents = contents});
}

void cmdNextSubpass(CommandBuffer& commands, VkSubpassContents contents) {
  cmdNextSubpass2(commands, {.contents = contents}, {});
}

void cmdEndRenderPass(CommandBuffer& commands) { cmdEndRenderPass2(commands, {}); }

void cmdClearAttachments(CommandBuffer& commands, std::span<const VkClearAttachment> attachments,
                         std::span<const VkClearRect> rectangles) {
  commands.record(group::ClearAttachments{commands.list().keepAll(attachments),
                                          commands.list().keepAll(rectangles)});
}

}  // namespace tandem::icd
