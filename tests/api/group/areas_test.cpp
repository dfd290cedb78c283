// The pixels that each device and each view of a render pass may touch.
#include "tests/api/group/group.hpp"

namespace tandem::test {
namespace {

constexpr VkExtent2D size{150, 70};
constexpr VkRect2D whole{{}, size};
constexpr VkFormat colorFormat = VK_FORMAT_R32_UINT;
constexpr VkFormat depthStencilFormat = VK_FORMAT_D32_SFLOAT_S8_UINT;

/// What an image holds before a pass, after its clear, and after its draw.
enum class Stage : uint8_t { before, cleared, drawn };

constexpr const char* drawnColor = R"(
  layout(location = 0) out uint color;
  void main() { color = 3; })";

VkClearValue clearValue(VkFormat format, Stage stage) {
  const uint32_t value = static_cast<uint32_t>(stage) + 1;
  if (format == colorFormat) return {.color = {.uint32 = {value}}};
  return {.depthStencil = {stage == Stage::before ? 0.25F : 0.75F, value}};
}

Image makeFilled(Group& group, VkFormat format, uint32_t layers, VkSampleCountFlagBits samples) {
  const Image image = makeImage(group, {.format = format,
                                        .extent = {size.width, size.height, 1},
                                        .layers = layers,
                                        .samples = samples});
  const VkImageSubresourceRange range = image.wholeRange();
  const VkClearValue value = clearValue(format, Stage::before);
  group.run([&](VkCommandBuffer commands) {
    if (format == colorFormat)
      vkCmdClearColorImage(commands, image.handle, VK_IMAGE_LAYOUT_GENERAL, &value.color, 1,
                           &range);
    else
      vkCmdClearDepthStencilImage(commands, image.handle, VK_IMAGE_LAYOUT_GENERAL,
                                  &value.depthStencil, 1, &range);
  });
  return image;
}

struct PassOptions {
  bool dynamic = false;
  VkSampleCountFlagBits samples = VK_SAMPLE_COUNT_1_BIT;
  uint32_t viewMask = 0;
  uint32_t layers = 1;
  uint32_t viewports = 1;
  VkAttachmentLoadOp load = VK_ATTACHMENT_LOAD_OP_CLEAR;
  VkAttachmentStoreOp store = VK_ATTACHMENT_STORE_OP_STORE;
};

/// Colour, depth and stencil, resolved if they have several samples, under either kind of pass.
class Scene {
 public:
  Scene(Group& group, const PassOptions& options) : group_{group}, options_{options} {
    for (const VkFormat format : {colorFormat, depthStencilFormat})
      images_.push_back(makeFilled(group, format, options.layers, options.samples));
    if (resolves()) {
      for (const VkFormat format : {colorFormat, depthStencilFormat})
        images_.push_back(makeFilled(group, format, options.layers, VK_SAMPLE_COUNT_1_BIT));
    }
    for (const Image& image : images_) views_.push_back(makeView(group, image));
    if (!options.dynamic) createRenderPass();
    makePipeline();
  }

  void begin(VkCommandBuffer commands, const VkRect2D& area, const void* next,
             VkRenderingFlags flags = 0) const {
    const std::array clears{clearValue(colorFormat, Stage::cleared),
                            clearValue(depthStencilFormat, Stage::cleared)};
    if (!options_.dynamic) {
      const VkRenderPassBeginInfo info{VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                       next,
                                       pass_,
                                       framebuffer_,
                                       area,
                                       countOf(clears),
                                       clears.data()};
      vkCmdBeginRenderPass(commands, &info, VK_SUBPASS_CONTENTS_INLINE);
      return;
    }
    const auto attachment = [&](size_t index) {
      return VkRenderingAttachmentInfo{
          .sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
          .imageView = views_[index],
          .imageLayout = VK_IMAGE_LAYOUT_GENERAL,
          .resolveMode = resolves() ? VK_RESOLVE_MODE_SAMPLE_ZERO_BIT : VK_RESOLVE_MODE_NONE,
          .resolveImageView = resolves() ? views_[index + 2] : VK_NULL_HANDLE,
          .resolveImageLayout = VK_IMAGE_LAYOUT_GENERAL,
          .loadOp = options_.load,
          .storeOp = options_.store,
          .clearValue = clears[index]};
    };
    const std::array attachments{attachment(0), attachment(1)};
    group_.beginRendering(
        commands, {VK_STRUCTURE_TYPE_RENDERING_INFO, next, flags, area, 1, options_.viewMask, 1,
                   &attachments[0], &attachments[1], &attachments[1]});
  }

  void bind(VkCommandBuffer commands) const { pipeline_.bind(commands); }

  void draw(VkCommandBuffer commands, const VkRect2D& area) const {
    bind(commands);
    setViewport(commands, area);
    vkCmdDraw(commands, 3, 1, 0, 0);
  }

  void end(VkCommandBuffer commands) const {
    if (options_.dynamic)
      group_.endRendering(commands);
    else
      vkCmdEndRenderPass(commands);
  }

  Picture read(VkImageAspectFlags aspect, uint32_t device) const {
    const Image& image =
        images_[(resolves() ? 2 : 0) + (aspect == VK_IMAGE_ASPECT_COLOR_BIT ? 0 : 1)];
    return readPicture(group_, image, {.aspect = aspect, .device = device});
  }

  /// Checks every aspect of every pixel of every layer on every device.
  void expect(
      const std::function<Stage(uint32_t device, uint32_t layer, int x, int y)>& stageAt) const {
    for (uint32_t device = 0; device < group_.deviceCount(); ++device) {
      for (const VkImageAspectFlags aspect :
           {VK_IMAGE_ASPECT_COLOR_BIT, VK_IMAGE_ASPECT_DEPTH_BIT, VK_IMAGE_ASPECT_STENCIL_BIT}) {
        const std::array values = aspect == VK_IMAGE_ASPECT_DEPTH_BIT ? std::array{0.25, 0.75, 0.5}
                                                                      : std::array{1.0, 2.0, 3.0};
        Picture expected{{size.width, size.height, options_.layers}, anyColor};
        expected.forEach([&](int x, int y, int z) {
          expected.at(x, y, z)[0] =
              values[static_cast<size_t>(stageAt(device, static_cast<uint32_t>(z), x, y))];
        });
        INFO("device " << device << ", aspect " << aspect);
        CHECK(differences(read(aspect, device), expected) == "");
      }
    }
  }

 private:
  bool resolves() const { return options_.samples != VK_SAMPLE_COUNT_1_BIT; }

  void createRenderPass() {
    std::vector<VkAttachmentDescription2> attachments;
    std::array<VkAttachmentReference2, 4> uses{};
    for (const Image& image : images_) {
      uses[attachments.size()] = {VK_STRUCTURE_TYPE_ATTACHMENT_REFERENCE_2, nullptr,
                                  countOf(attachments), VK_IMAGE_LAYOUT_GENERAL};
      const bool drawn = attachments.size() < 2;
      const VkAttachmentLoadOp load = drawn ? options_.load : VK_ATTACHMENT_LOAD_OP_LOAD;
      const VkAttachmentStoreOp store = drawn ? options_.store : VK_ATTACHMENT_STORE_OP_STORE;
      attachments.push_back({VK_STRUCTURE_TYPE_ATTACHMENT_DESCRIPTION_2, nullptr, 0,
                             image.options.format, image.options.samples, load, store, load, store,
                             VK_IMAGE_LAYOUT_GENERAL, VK_IMAGE_LAYOUT_GENERAL});
    }
    const VkSubpassDescriptionDepthStencilResolve resolve{
        VK_STRUCTURE_TYPE_SUBPASS_DESCRIPTION_DEPTH_STENCIL_RESOLVE, nullptr,
        VK_RESOLVE_MODE_SAMPLE_ZERO_BIT, VK_RESOLVE_MODE_SAMPLE_ZERO_BIT, &uses[3]};
    const VkSubpassDescription2 subpass{.sType = VK_STRUCTURE_TYPE_SUBPASS_DESCRIPTION_2,
                                        .pNext = resolves() ? &resolve : nullptr,
                                        .viewMask = options_.viewMask,
                                        .colorAttachmentCount = 1,
                                        .pColorAttachments = &uses[0],
                                        .pResolveAttachments = resolves() ? &uses[2] : nullptr,
                                        .pDepthStencilAttachment = &uses[1]};
    pass_ = group_.create(group_.function<PFN_vkCreateRenderPass2>("vkCreateRenderPass2KHR"),
                          vkDestroyRenderPass,
                          {.sType = VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO_2,
                           .attachmentCount = countOf(attachments),
                           .pAttachments = attachments.data(),
                           .subpassCount = 1,
                           .pSubpasses = &subpass});
    framebuffer_ = createFramebuffer(group_, pass_, views_, size);
  }

  void makePipeline() {
    const VkPipelineRenderingCreateInfo formats{VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO,
                                                nullptr,
                                                options_.viewMask,
                                                1,
                                                &colorFormat,
                                                depthStencilFormat,
                                                depthStencilFormat};
    const VkStencilOpState replace{.passOp = VK_STENCIL_OP_REPLACE,
                                   .compareOp = VK_COMPARE_OP_ALWAYS,
                                   .writeMask = 0xff,
                                   .reference = 3};
    pipeline_ = makeGraphicsPipeline(group_, {.renderPass = pass_, .samples = options_.samples},
                                     {.fragment = drawnColor,
                                      .depthStencil = {.depthTestEnable = VK_TRUE,
                                                       .depthWriteEnable = VK_TRUE,
                                                       .depthCompareOp = VK_COMPARE_OP_ALWAYS,
                                                       .stencilTestEnable = VK_TRUE,
                                                       .front = replace,
                                                       .back = replace},
                                      .viewports = options_.viewports,
                                      .next = options_.dynamic ? &formats : nullptr});
  }

  Group& group_;
  PassOptions options_;
  std::vector<Image> images_;
  std::vector<VkImageView> views_;
  VkRenderPass pass_ = VK_NULL_HANDLE;
  VkFramebuffer framebuffer_ = VK_NULL_HANDLE;
  Pipeline pipeline_;
};

/// They overlap, cross tiles, and line up with nothing.
VkRect2D oddArea(uint32_t index) {
  return {{static_cast<int32_t>(3 + 17 * index), static_cast<int32_t>(1 + 2 * index)},
          {71 - 3 * index, 61}};
}

constexpr VkRect2D band{{0, 20}, {size.width, 9}};

Stage stageIn(const VkRect2D& area, const VkRect2D& drawn, int x, int y) {
  if (!contains(area, x, y)) return Stage::before;
  return contains(drawn, x, y) ? Stage::drawn : Stage::cleared;
}

}  // namespace

TEST_CASE("RP-1, RP-2: loads and resolves follow the pass's mask, and draws the current one") {
  Group group{GENERATE(2U, 3U, 4U)};
  const Scene scene{group, {.dynamic = GENERATE(false, true), .samples = VK_SAMPLE_COUNT_4_BIT}};
  const bool byDefault = GENERATE(false, true);
  const uint32_t passMask = byDefault ? 3 : 2 | 1U << group.last();
  const auto devices = onDevices(passMask);
  const Recorder recorder = [&](VkCommandBuffer commands) {
    vkCmdSetDeviceMask(commands, 1);
    scene.begin(commands, whole, byDefault ? nullptr : &devices);
    scene.draw(commands, band);
    vkCmdSetDeviceMask(commands, 2);
    scene.draw(commands, oddArea(0));
    scene.end(commands);
  };
  group.submit(group.record(recorder, {.deviceMask = byDefault ? passMask : 0}));
  scene.expect([&](uint32_t device, uint32_t, int x, int y) {
    if (((passMask >> device) & 1U) == 0) return Stage::before;
    return device == 1 && contains(oddArea(0), x, y) ? Stage::drawn : stageIn(whole, band, x, y);
  });
}

TEST_CASE("RP-1: the mask stays as a pass left it, with a warning") {
  Group group{GENERATE(2U, 3U, 4U)};
  const Scene scene{group, {}};
  const Buffer buffer = group.localBuffer();
  group.run([&](VkCommandBuffer commands) {
    scene.begin(commands, whole, nullptr);
    vkCmdSetDeviceMask(commands, 2);
    scene.end(commands);
    fill(commands, buffer, 1);
  });
  CHECK(group.gather(buffer) == group.byMask(2, 1));
  CHECK(group.takeIds() == Ids{"Tandem-leftover-mask"});
}

TEST_CASE("RP-3, RP-4: a device touches exactly its own area") {
  Group group{GENERATE(2U, 3U, 4U)};
  const Scene scene{group,
                    {.dynamic = GENERATE(false, true),
                     .samples = GENERATE(VK_SAMPLE_COUNT_1_BIT, VK_SAMPLE_COUNT_4_BIT)}};
  const auto areas = group.each(oddArea);
  const auto devices = onDevices(group.allDevices(), areas);
  group.run([&](VkCommandBuffer commands) {
    scene.begin(commands, {}, &devices);
    scene.draw(commands, band);
    scene.end(commands);
  });
  scene.expect(
      [&](uint32_t device, uint32_t, int x, int y) { return stageIn(areas[device], band, x, y); });
}

TEST_CASE("RP-2, RP-4: an attachment clear follows the current mask, and is clipped to the area") {
  Group group{GENERATE(2U, 3U, 4U), {.validate = false}};
  const Scene scene{group, {.dynamic = GENERATE(false, true)}};
  const auto areas = group.each(oddArea);
  const auto devices = onDevices(group.allDevices(), areas);
  const std::array<VkClearAttachment, 2> clears{
      {{VK_IMAGE_ASPECT_COLOR_BIT, 0, clearValue(colorFormat, Stage::drawn)},
       {VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT, 0, {.depthStencil = {0.5F, 3}}}}};
  const VkClearRect where{band, 0, 1};
  group.run([&](VkCommandBuffer commands) {
    scene.begin(commands, whole, &devices);
    vkCmdSetDeviceMask(commands, 2);
    vkCmdClearAttachments(commands, countOf(clears), clears.data(), 1, &where);
    scene.end(commands);
  });
  scene.expect([&](uint32_t device, uint32_t, int x, int y) {
    return stageIn(areas[device], device == 1 ? band : VkRect2D{}, x, y);
  });
  CHECK(group.takeIds() == Ids{"00016"});
}

TEST_CASE("RP-3: contents that do not matter are poisoned inside the area alone") {
  Group group{GENERATE(2U, 3U, 4U)};
  const bool atLoad = GENERATE(false, true);
  const Scene scene{
      group,
      {.dynamic = GENERATE(false, true),
       .load = atLoad ? VK_ATTACHMENT_LOAD_OP_DONT_CARE : VK_ATTACHMENT_LOAD_OP_CLEAR,
       .store = atLoad ? VK_ATTACHMENT_STORE_OP_STORE : VK_ATTACHMENT_STORE_OP_DONT_CARE}};
  const auto areas = group.each(oddArea);
  const auto devices = onDevices(group.allDevices(), areas);
  group.run([&](VkCommandBuffer commands) {
    scene.begin(commands, whole, &devices);
    scene.end(commands);
  });
  for (uint32_t device = 0; device < group.deviceCount(); ++device) {
    const double poison = 0xdec020e0 + device * 0x01010101;
    CHECK(differences(scene.read(VK_IMAGE_ASPECT_COLOR_BIT, device), [&](int x, int y) {
            return Color{contains(areas[device], x, y) ? poison : 1, 0, 0, 1};
          }) == "");
  }
}

TEST_CASE("RP-5: a view touches exactly its own area, within that of its device") {
  Group group{GENERATE(2U, 3U, 4U), {.perViewAreas = true}};
  constexpr uint32_t viewMask = 0b1101;
  const Scene scene{group,
                    {.dynamic = GENERATE(false, true),
                     .samples = VK_SAMPLE_COUNT_4_BIT,
                     .viewMask = viewMask,
                     .layers = 4}};
  const bool withDevices = GENERATE(false, true);
  const std::vector viewAreas{oddArea(3), whole, oddArea(1), VkRect2D{{60, 22}, {1, 1}}};
  const auto deviceAreas =
      group.each([&](uint32_t device) { return withDevices ? oddArea(device) : whole; });
  const auto devices = onDevices(group.allDevices(), deviceAreas);
  auto views = inViews(viewAreas);
  views.pNext = withDevices ? &devices : nullptr;
  group.run([&](VkCommandBuffer commands) {
    scene.begin(commands, whole, &views);
    scene.draw(commands, band);
    scene.end(commands);
  });
  scene.expect([&](uint32_t device, uint32_t view, int x, int y) {
    const bool touched = ((viewMask >> view) & 1U) != 0 && contains(deviceAreas[device], x, y);
    return touched ? stageIn(viewAreas[view], band, x, y) : Stage::before;
  });
  CHECK(group.takeIds() == (withDevices ? Ids{"Tandem-device-and-view-areas"} : Ids{}));
}

TEST_CASE("RP-6: a suspended pass loads at its first begin, and resolves at its last end") {
  Group group{GENERATE(2U, 3U, 4U)};
  const Scene scene{group,
                    {.dynamic = true,
                     .samples = VK_SAMPLE_COUNT_4_BIT,
                     .store = VK_ATTACHMENT_STORE_OP_DONT_CARE}};
  const auto areas = group.each(oddArea);
  const auto devices = onDevices(group.allDevices(), areas);
  const auto part = [&](VkRenderingFlags flags, int32_t row) {
    return group.record([&](VkCommandBuffer commands) {
      scene.begin(commands, whole, &devices, flags);
      scene.draw(commands, {{0, band.offset.y + row}, {size.width, 3}});
      scene.end(commands);
    });
  };
  const std::array parts{part(VK_RENDERING_SUSPENDING_BIT, 0),
                         part(VK_RENDERING_RESUMING_BIT | VK_RENDERING_SUSPENDING_BIT, 3),
                         part(VK_RENDERING_RESUMING_BIT, 6)};
  const Words masks(parts.size(), group.allDevices());
  const VkDeviceGroupSubmitInfo everywhere{.sType = VK_STRUCTURE_TYPE_DEVICE_GROUP_SUBMIT_INFO,
                                           .commandBufferCount = countOf(masks),
                                           .pCommandBufferDeviceMasks = masks.data()};
  const VkSubmitInfo info{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                          .pNext = &everywhere,
                          .commandBufferCount = countOf(parts),
                          .pCommandBuffers = parts.data()};
  require(vkQueueSubmit(group.queue(), 1, &info, VK_NULL_HANDLE));
  scene.expect(
      [&](uint32_t device, uint32_t, int x, int y) { return stageIn(areas[device], band, x, y); });
}

TEST_CASE("RP-7: each view has its own viewport and scissor on each device") {
  Group group{GENERATE(2U, 3U, 4U), {.perViewViewports = true}};
  constexpr uint32_t views = 8;
  const Scene scene{
      group,
      {.dynamic = GENERATE(false, true), .viewMask = 0xff, .layers = views, .viewports = views}};
  group.run([&](VkCommandBuffer commands) {
    scene.begin(commands, whole, nullptr);
    scene.bind(commands);
    for (uint32_t device = 0; device < group.deviceCount(); ++device) {
      vkCmdSetDeviceMask(commands, 1U << device);
      for (uint32_t view = 0; view < views; ++view) {
        const VkViewport viewport{static_cast<float>(view), 0, 20, size.height, 0, 1};
        const VkRect2D scissor{{0, static_cast<int32_t>(device)}, {size.width, view + 1}};
        vkCmdSetViewport(commands, view, 1, &viewport);
        vkCmdSetScissor(commands, view, 1, &scissor);
      }
    }
    vkCmdSetDeviceMask(commands, group.allDevices());
    vkCmdDraw(commands, 3, 1, 0, 0);
    scene.end(commands);
  });
  scene.expect([&](uint32_t device, uint32_t view, int x, int y) {
    return stageIn(
        whole, {{static_cast<int32_t>(view), static_cast<int32_t>(device)}, {20, view + 1}}, x, y);
  });
}

}  // namespace tandem::test
