#include <fmt/core.h>

#include <bit>

#include "tests/model/recording.hpp"

namespace tandem::test::model {
namespace {

class RenderPass {
 public:
  explicit RenderPass(Recording& recording)
      : recording_{recording},
        world_{recording.stream().world},
        random_{recording.stream().random},
        commands_{recording.commands()},
        target_{world_.images()[random_.below(world_.images().size())]},
        kind_{.multiview = target_.extent().depth > 1 && random_.oneIn(2),
              .multisampled = random_.oneIn(3),
              .dynamic = random_.oneIn(2),
              .clears = kind_.multisampled || random_.oneIn(2)},
        clearValue_{random_.word()} {
    chooseAreas();
  }

  void record() {
    if (!recording_.admit(footprint())) return;
    aim();
    recording_.setMask(randomSubset(random_, recording_.beginMask()));

    const bool suspends = kind_.dynamic && random_.oneIn(3);
    begin(suspends ? VkRenderingFlags{VK_RENDERING_SUSPENDING_BIT} : 0);
    // RP-2: loads, stores and resolves follow the pass's mask.
    forEachView(mask_, [&](uint32_t device, uint32_t view) {
      if (kind_.clears) clear(device, view, area(device, view), clearValue_);
    });
    addContents();
    if (suspends) {
      // RP-6
      end();
      begin(VK_RENDERING_RESUMING_BIT);
      addContents();
    }
    end();
    forEachView(mask_, [&](uint32_t device, uint32_t view) {
      if (!kind_.multisampled) return;
      const VkRect2D resolved = area(device, view);
      target_.region(resolved, view).write(device, color().region(resolved, view).read(device));
    });
    recording_.setMask(randomSubset(random_, recording_.beginMask()));
  }

 private:
  void chooseAreas() {
    // RP-1
    grouped_ = !random_.oneIn(4);
    mask_ = grouped_ ? randomSubset(random_, recording_.beginMask()) : recording_.beginMask();
    renderArea_ = randomPart(random_, world_.area());
    if (grouped_ && !random_.oneIn(4)) {
      for (uint32_t device = 0; device < world_.context().deviceCount(); ++device)
        deviceAreas_.push_back(randomPart(random_, world_.area()));
    }
    if (kind_.multiview && random_.oneIn(2)) {
      for (int view = std::bit_width(world_.viewMask(kind_)); view > 0; --view)
        viewAreas_.push_back(randomPart(random_, renderArea_));
    }
  }

  /// RP-3 and RP-5
  VkRect2D area(uint32_t device, uint32_t view) const {
    const VkRect2D own = deviceAreas_.empty() ? renderArea_ : deviceAreas_[device];
    return viewAreas_.empty() ? own : intersection(own, viewAreas_[view]);
  }

  Words views() const { return bitsOf(kind_.multiview ? world_.viewMask(kind_) : 1); }
  const Resource& color() const { return kind_.multisampled ? world_.samples() : target_; }
  const Resource& second() const { return kind_.multisampled ? target_ : world_.depth(); }

  void forEachView(uint32_t mask, const std::function<void(uint32_t, uint32_t)>& visit) const {
    for (const uint32_t device : recording_.running(mask))
      for (const uint32_t view : views()) visit(device, view);
  }

  /// RP-4: keeps a rectangle inside the areas of all views of the devices.
  VkRect2D confine(VkRect2D rectangle, uint32_t devices) const {
    for (const uint32_t device : bitsOf(devices))
      for (const uint32_t view : views()) rectangle = intersection(rectangle, area(device, view));
    return rectangle;
  }

  std::vector<Access> footprint() const {
    std::vector<Access> accesses;
    forEachView(mask_, [&](uint32_t device, uint32_t view) {
      for (const Resource* attachment : {&color(), &second()})
        accesses.push_back({attachment->region(area(device, view), view), device, true});
    });
    return accesses;
  }

  /// CMD-3: gives each device a viewport and a scissor of its own.
  void aim() {
    for (const uint32_t device : bitsOf(mask_)) {
      const VkRect2D viewport = randomPart(random_, world_.area());
      const VkRect2D scissor = confine(randomPart(random_, world_.area()), 1U << device);
      recording_.setMask(1U << device);
      recording_.note(
          fmt::format("  viewport {}, scissor {}", describe(viewport), describe(scissor)));
      setViewport(commands_, viewport);
      vkCmdSetScissor(commands_, 0, 1, &scissor);
      drawn_[device] = intersection(viewport, scissor);
    }
  }

  /// For colour, and for depth and stencil.
  static std::array<VkClearValue, 2> clearValues(uint32_t value) {
    return {{{.color = {.uint32 = {value}}}, {.depthStencil = {drawnDepth(value), value >> 24}}}};
  }

  void clear(uint32_t device, uint32_t view, const VkRect2D& rectangle, uint32_t value) const {
    color().region(rectangle, view).fill(device, value);
    if (kind_.multisampled) return;
    world_.depth().region(rectangle, view).fill(device, std::bit_cast<uint32_t>(drawnDepth(value)));
    world_.stencil().region(rectangle, view).fill(device, value >> 24);
  }

  void begin(VkRenderingFlags flags) {
    std::string line = fmt::format(
        "  pass on {}: multiview {}, multisampled {}, dynamic {}, clears {}, flags {}, mask {:#b}, "
        "area {}",
        target_.name, kind_.multiview, kind_.multisampled, kind_.dynamic, kind_.clears, flags,
        grouped_ ? mask_ : 0, describe(renderArea_));
    for (const VkRect2D& area : deviceAreas_) line += ", device " + describe(area);
    for (const VkRect2D& area : viewAreas_) line += ", view " + describe(area);
    recording_.note(line);

    const VkMultiviewPerViewRenderAreasRenderPassBeginInfoQCOM perView{
        VK_STRUCTURE_TYPE_MULTIVIEW_PER_VIEW_RENDER_AREAS_RENDER_PASS_BEGIN_INFO_QCOM, nullptr,
        countOf(viewAreas_), viewAreas_.data()};
    const VkDeviceGroupRenderPassBeginInfo group{
        VK_STRUCTURE_TYPE_DEVICE_GROUP_RENDER_PASS_BEGIN_INFO,
        viewAreas_.empty() ? nullptr : &perView, mask_, countOf(deviceAreas_), deviceAreas_.data()};
    const void* next = grouped_ ? &group : group.pNext;
    if (kind_.dynamic)
      beginRendering(next, flags);
    else
      beginObject(next);
    recording_.assumeMask(mask_);
  }

  void beginObject(const void* next) {
    const auto values = clearValues(clearValue_);
    VkRenderPass pass = world_.renderPass(kind_);
    const VkRenderPassBeginInfo info{
        VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
        next,
        pass,
        createFramebuffer(world_.context(), pass, {color().view, second().view},
                          world_.area().extent),
        renderArea_,
        countOf(values),
        values.data()};
    vkCmdBeginRenderPass(commands_, &info, VK_SUBPASS_CONTENTS_INLINE);
  }

  void beginRendering(const void* next, VkRenderingFlags flags) {
    const auto attachment = [&](const Resource& resource, size_t index) {
      return VkRenderingAttachmentInfo{
          .sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
          .imageView = resource.view,
          .imageLayout = VK_IMAGE_LAYOUT_GENERAL,
          .resolveImageLayout = VK_IMAGE_LAYOUT_GENERAL,
          .loadOp = kind_.clears ? VK_ATTACHMENT_LOAD_OP_CLEAR : VK_ATTACHMENT_LOAD_OP_LOAD,
          .clearValue = clearValues(clearValue_)[index]};
    };
    VkRenderingAttachmentInfo colors = attachment(color(), 0);
    const VkRenderingAttachmentInfo depthStencil = attachment(world_.depth(), 1);
    VkRenderingInfo info{VK_STRUCTURE_TYPE_RENDERING_INFO, next, flags,  renderArea_, 1,
                         world_.viewMask(kind_),           1,    &colors};
    if (kind_.multisampled) {
      colors.resolveMode = VK_RESOLVE_MODE_SAMPLE_ZERO_BIT;
      colors.resolveImageView = target_.view;
    } else {
      info.pDepthAttachment = info.pStencilAttachment = &depthStencil;
    }
    world_.context().function<PFN_vkCmdBeginRenderingKHR>("vkCmdBeginRenderingKHR")(commands_,
                                                                                    &info);
  }

  void end() {
    recording_.note("  end pass");
    if (kind_.dynamic)
      world_.context().function<PFN_vkCmdEndRenderingKHR>("vkCmdEndRenderingKHR")(commands_);
    else
      vkCmdEndRenderPass(commands_);
  }

  void addContents() {
    for (uint32_t steps = random_.below(6); steps > 0; --steps) {
      switch (random_.below(6)) {
        case 0: aim(); [[fallthrough]];
        case 1: recording_.setMask(randomSubset(random_, mask_)); break;
        case 2: addClear(); break;
        default: addDraw();
      }
    }
  }

  void addDraw() {
    recording_.note("  draw");
    const uint32_t value = random_.word();
    const Pipeline& pipeline = world_.graphics(kind_);
    pipeline.bind(commands_);
    pipeline.push(commands_, value);
    vkCmdDraw(commands_, 3, 1, 0, 0);
    forEachView(recording_.currentMask(), [&](uint32_t device, uint32_t view) {
      const VkRect2D covered = drawn_[device];
      color().region(covered, view).update(device, [&](uint32_t, int x, int y) {
        return drawnWord(value, device, view, x, y);
      });
      if (kind_.multisampled) return;
      world_.depth().region(covered, view).fill(device, std::bit_cast<uint32_t>(drawnDepth(value)));
      world_.stencil().region(covered, view).update(device, [](uint32_t old, int, int) {
        return (old + 1) % 256;
      });
    });
  }

  void addClear() {
    const VkClearRect where{confine(randomPart(random_, renderArea_), recording_.currentMask()), 0,
                            1};
    if (where.rect.extent.width == 0) return;
    recording_.note("  clear attachments " + describe(where.rect));
    const uint32_t value = random_.word();
    const std::array<VkClearAttachment, 2> what{
        {{VK_IMAGE_ASPECT_COLOR_BIT, 0, clearValues(value)[0]},
         {VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT, 0, clearValues(value)[1]}}};
    vkCmdClearAttachments(commands_, kind_.multisampled ? 1 : 2, what.data(), 1, &where);
    forEachView(recording_.currentMask(),
                [&](uint32_t device, uint32_t view) { clear(device, view, where.rect, value); });
  }

  Recording& recording_;
  World& world_;
  Random& random_;
  VkCommandBuffer commands_;
  const Resource& target_;
  PassKind kind_;
  uint32_t clearValue_;
  /// Whether the pass is begun with a device-group structure.
  bool grouped_ = false;
  uint32_t mask_ = 0;
  VkRect2D renderArea_{};
  std::vector<VkRect2D> deviceAreas_;
  std::vector<VkRect2D> viewAreas_;
  /// What a draw covers on each device.
  std::array<VkRect2D, maxDevices> drawn_{};
};

}  // namespace

void addRenderPass(Recording& recording) { RenderPass{recording}.record(); }

}  // namespace tandem::test::model
