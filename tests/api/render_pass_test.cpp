// Render areas, attachment clears, subpasses, input attachments and multiview.
#include "tests/api/scene.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

constexpr VkImageLayout general = VK_IMAGE_LAYOUT_GENERAL;

TEST_CASE("load clears and attachment clears touch exactly their rectangles", "[raster]") {
  Context context;
  const VkExtent3D extent{150, 90, 2};
  const Target target{context,
                      {.extent = {150, 90},
                       .colors = {VK_FORMAT_R16G16_UINT},
                       .depthStencil = VK_FORMAT_D32_SFLOAT_S8_UINT,
                       .layers = 2,
                       .clearColor = {1, 2},
                       .clearDepthStencil = {0.5, 3}}};
  Picture color{extent, {9, 9, 0, 1}};
  Picture depth{extent, {1, 0, 0, 1}};
  Picture stencil{extent, {9, 0, 0, 1}};
  writePicture(context, target.color(), color);
  writePicture(context, target.depthStencil(), depth, {.aspect = VK_IMAGE_ASPECT_DEPTH_BIT});
  writePicture(context, target.depthStencil(), stencil, {.aspect = VK_IMAGE_ASPECT_STENCIL_BIT});
  const auto expectClear = [&](VkImageAspectFlags aspects, const VkClearRect& where, Color value) {
    for (uint32_t index = 0; index < where.layerCount; ++index)
      forEachPixel(where.rect, [&](int x, int y) {
        const auto z = static_cast<int>(where.baseArrayLayer + index);
        if ((aspects & VK_IMAGE_ASPECT_COLOR_BIT) != 0)
          color.at(x, y, z) = {value[0], value[1], 0, 1};
        if ((aspects & VK_IMAGE_ASPECT_DEPTH_BIT) != 0) depth.at(x, y, z)[0] = value[2];
        if ((aspects & VK_IMAGE_ASPECT_STENCIL_BIT) != 0) stencil.at(x, y, z)[0] = value[3];
      });
  };

  Random random{1};
  for (int pass = 0; pass < 5; ++pass) {
    const VkRect2D area = randomRectangle(random, target.area().extent);
    context.run([&](VkCommandBuffer commands) {
      target.begin(commands, {.area = area});
      expectClear(~0U, {area, 0, 2}, {1, 2, 0.5, 3});
      for (const VkImageAspectFlags aspects : {1, 2, 4, 6, 1}) {
        VkClearRect where{randomRectangle(random, area.extent), random.below(2), 1};
        where.rect.offset.x += area.offset.x;
        where.rect.offset.y += area.offset.y;
        const uint32_t value = random.below(256);
        VkClearAttachment what{
            aspects, 0, {.depthStencil = {static_cast<float>(value) / 256, value}}};
        if (aspects == VK_IMAGE_ASPECT_COLOR_BIT) what.clearValue.color = {.uint32 = {value, 7}};
        vkCmdClearAttachments(commands, 1, &what, 1, &where);
        expectClear(aspects, where, {1.0 * value, 7, value / 256.0, 1.0 * value});
      }
      vkCmdEndRenderPass(commands);
    });
    CAPTURE(pass);
    CHECK(differences(target.read(), color) == "");
    CHECK(differences(target.readDepth(), depth) == "");
    CHECK(differences(target.readStencil(), stencil) == "");
  }
}

TEST_CASE("a clear between draws resets colour and depth for the later one", "[raster]") {
  Context context;
  const Target target{context, {.extent = {128, 128}, .depthStencil = VK_FORMAT_D16_UNORM}};
  const Pipeline pipeline =
      target.pipeline(withVertices({.fragment = flatFragment,
                                    .depthStencil = depthTest(VK_COMPARE_OP_LESS),
                                    .blend = {additive}}));
  Vertices vertices;
  addRectangle(vertices, target, target.area(), {1, 0, 0, 0}, 0.25);
  addRectangle(vertices, target, target.area(), {0, 1, 0, 0}, 0.5);
  const Buffer buffer = upload(context, vertices);
  const VkClearRect hole{{{3, 9}, {100, 70}}, 0, 1};
  target.render([&](VkCommandBuffer commands) {
    const std::array<VkClearAttachment, 2> clears{
        {{VK_IMAGE_ASPECT_COLOR_BIT, 0, {.color = {.float32 = {0, 0, 1, 0}}}},
         {VK_IMAGE_ASPECT_DEPTH_BIT, 0, {.depthStencil = {1, 0}}}}};
    pipeline.bind(commands);
    bindVertices(commands, buffer);
    vkCmdDraw(commands, 6, 1, 0, 0);
    vkCmdClearAttachments(commands, 2, clears.data(), 1, &hole);
    vkCmdDraw(commands, 6, 1, 6, 0);
  });
  const auto expected = [&](int x, int y) {
    return contains(hole.rect, x, y) ? Color{0, 1, 1, 0} : Color{1, 0, 0, 0};
  };
  CHECK(differences(target.read(), expected) == "");
}

VkSubpassDependency byRegion(uint32_t from, uint32_t to) {
  return {from,
          to,
          VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT | VK_PIPELINE_STAGE_LATE_FRAGMENT_TESTS_BIT,
          VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT,
          VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT | VK_ACCESS_DEPTH_STENCIL_ATTACHMENT_WRITE_BIT,
          VK_ACCESS_INPUT_ATTACHMENT_READ_BIT,
          VK_DEPENDENCY_BY_REGION_BIT};
}

/// A render pass that clears its attachments to zeros, and its framebuffer.
struct Pass {
  Pass(Context& context, const std::vector<Image>& images,
       const std::vector<VkSubpassDescription>& subpasses, const VkSubpassDependency& dependency)
      : area{{}, {images[0].options.extent.width, images[0].options.extent.height}} {
    std::vector<VkAttachmentDescription> attachments;
    for (const Image& image : images) {
      attachments.push_back(describeAttachment(image, VK_ATTACHMENT_LOAD_OP_CLEAR));
      // Only the last image is looked at, but the others must last for later subpasses.
      if (&image != &images.back()) attachments.back().storeOp = VK_ATTACHMENT_STORE_OP_DONT_CARE;
      views.push_back(makeView(context, image));
    }
    handle = context.create(vkCreateRenderPass, vkDestroyRenderPass,
                            {.sType = VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO,
                             .attachmentCount = countOf(attachments),
                             .pAttachments = attachments.data(),
                             .subpassCount = countOf(subpasses),
                             .pSubpasses = subpasses.data(),
                             .dependencyCount = 1,
                             .pDependencies = &dependency});
    framebuffer = createFramebuffer(context, handle, views, area.extent);
  }

  void begin(VkCommandBuffer commands) const {
    const std::vector<VkClearValue> zeros(views.size());
    const VkRenderPassBeginInfo info{.sType = VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                     .renderPass = handle,
                                     .framebuffer = framebuffer,
                                     .renderArea = area,
                                     .clearValueCount = countOf(zeros),
                                     .pClearValues = zeros.data()};
    vkCmdBeginRenderPass(commands, &info, VK_SUBPASS_CONTENTS_INLINE);
    setViewport(commands, area);
  }

  VkRect2D area;
  std::vector<VkImageView> views;
  VkRenderPass handle = VK_NULL_HANDLE;
  VkFramebuffer framebuffer = VK_NULL_HANDLE;
};

TEST_CASE("a subpass reads the colour and depth that an earlier one wrote", "[raster]") {
  const VkSampleCountFlagBits samples = GENERATE(VK_SAMPLE_COUNT_1_BIT, VK_SAMPLE_COUNT_4_BIT);
  Context context;
  const VkExtent3D extent{100, 70, 1};
  const std::vector images{
      makeImage(context, {.format = VK_FORMAT_R8G8B8A8_UINT, .extent = extent, .samples = samples}),
      makeImage(context, {.format = VK_FORMAT_D32_SFLOAT, .extent = extent, .samples = samples}),
      makeImage(context, {.format = VK_FORMAT_R32G32B32A32_SFLOAT, .extent = extent})};
  const std::array<VkAttachmentReference, 4> uses{
      {{0, general}, {1, general}, {VK_ATTACHMENT_UNUSED, general}, {2, general}}};
  const Pass pass{context,
                  images,
                  {{.colorAttachmentCount = 1,
                    .pColorAttachments = uses.data(),
                    .pDepthStencilAttachment = &uses[1]},
                   {.inputAttachmentCount = 2,
                    .pInputAttachments = uses.data(),
                    .colorAttachmentCount = 2,
                    .pColorAttachments = &uses[2]}},
                  byRegion(0, 1)};
  const Pipeline first = makeGraphicsPipeline(context, {pass.handle, 0, 1, samples},
                                              {.fragment = R"(
      layout(location = 0) out uvec4 result;
      void main() {
        if (gl_FragCoord.y > 60) discard;
        result = uvec4(gl_FragCoord.xy, gl_SampleID, 0);
      })",
                                               .depthStencil = depthTest(VK_COMPARE_OP_GREATER)});
  const bool single = samples == VK_SAMPLE_COUNT_1_BIT;
  const Pipeline second = makeGraphicsPipeline(
      context, {pass.handle, 1, 2},
      {.fragment = std::string{single ? "#define LOAD(x) subpassLoad(x)"
                                      : "#define LOAD(x) subpassLoad(x, 2)\n"
                                        "#define usubpassInput usubpassInputMS\n"
                                        "#define subpassInput subpassInputMS"} +
                   R"(
         layout(binding = 0, input_attachment_index = 0) uniform usubpassInput color;
         layout(binding = 1, input_attachment_index = 1) uniform subpassInput depth;
         layout(location = 1) out vec4 result;
         void main() { result = vec4(LOAD(color).rgb, LOAD(depth).r); })",
       .bindings = {inputAttachment(pass.views[0]), inputAttachment(pass.views[1])}});
  context.run([&](VkCommandBuffer commands) {
    pass.begin(commands);
    first.bind(commands);
    vkCmdDraw(commands, 3, 1, 0, 0);
    vkCmdNextSubpass(commands, VK_SUBPASS_CONTENTS_INLINE);
    second.bind(commands);
    vkCmdDraw(commands, 3, 1, 0, 0);
    vkCmdEndRenderPass(commands);
  });
  const auto expected = [&](int x, int y) {
    return y < 60 ? Color{1.0 * x, 1.0 * y, single ? 0.0 : 2.0, 0.5} : blank;
  };
  CHECK(differences(readPicture(context, images[2]), expected) == "");
}

TEST_CASE("after a barrier a subpass reads back its own attachment", "[raster]") {
  Context context;
  const Image image = makeImage(context, {.format = VK_FORMAT_R32_UINT, .extent = {70, 70, 1}});
  const VkAttachmentReference use{0, general};
  VkSubpassDependency feedback = byRegion(0, 0);
  feedback.srcStageMask = VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT;
  feedback.srcAccessMask = VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT;
  const Pass pass{context,
                  {image},
                  {{.inputAttachmentCount = 1,
                    .pInputAttachments = &use,
                    .colorAttachmentCount = 1,
                    .pColorAttachments = &use}},
                  feedback};
  const Pipeline pipeline = makeGraphicsPipeline(context, {pass.handle},
                                                 {.fragment = R"(
      layout(binding = 0, input_attachment_index = 0) uniform usubpassInput previous;
      layout(location = 0) out uint result;
      void main() { result = subpassLoad(previous).r * 10 + uint(gl_FragCoord.x); })",
                                                  .bindings = {inputAttachment(pass.views[0])}});
  context.run([&](VkCommandBuffer commands) {
    const VkMemoryBarrier memory{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, feedback.srcAccessMask,
                                 feedback.dstAccessMask};
    pass.begin(commands);
    pipeline.bind(commands);
    for (int round = 0; round < 3; ++round) {
      vkCmdPipelineBarrier(commands, feedback.srcStageMask, feedback.dstStageMask,
                           VK_DEPENDENCY_BY_REGION_BIT, 1, &memory, 0, nullptr, 0, nullptr);
      vkCmdDraw(commands, 3, 1, 0, 0);
    }
    vkCmdEndRenderPass(commands);
  });
  CHECK(differences(readPicture(context, image),
                    [](int x, int) { return Color{111.0 * x, 0, 0, 1}; }) == "");
}

TEST_CASE("multiview draws each view of the mask into its own layer", "[raster]") {
  Context context;
  const Target target{context, {.layers = 6, .viewMask = 0b101101, .clearColor = {0, 0, 0, 1}}};
  Picture expected{{32, 32, 6}, white};
  writePicture(context, target.color(), expected);
  Vertices vertices;
  addRectangle(vertices, target, {{0, 0}, {4, 32}});
  const std::string extension = "#extension GL_EXT_multiview : require\n";
  drawVertices(context, target, vertices,
               {.vertex = vertexShader(extension, "gl_Position.x += gl_ViewIndex / 4.0;"),
                .fragment = extension + R"(
                  layout(location = 0) out vec4 result;
                  void main() { result = vec4(10 + gl_ViewIndex, 0, 0, 1); })"});
  expected.forEach([&](int x, int y, int view) {
    if (view != 1 && view != 4)
      expected.at(x, y, view) = {x / 4 == view ? 10.0 + view : 0, 0, 0, 1};
  });
  CHECK(differences(target.read(), expected) == "");
}

TEST_CASE("secondary command buffers draw in order inside a pass", "[api]") {
  Context context;
  const Target target{context};
  const Pipeline pipeline = target.pipeline({.fragment = R"(
    layout(push_constant) uniform P { float value; };
    layout(location = 0) out vec4 result;
    void main() { result = vec4(value, 0, 0, 0); })"});
  const VkCommandBufferInheritanceInfo inheritance{
      .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO,
      .renderPass = target.subpass().renderPass};
  const auto stripe = [&](uint32_t width) {
    return context.record(
        [&](VkCommandBuffer commands) {
          pipeline.bind(commands);
          pipeline.push(commands, static_cast<float>(width));
          setViewport(commands, {{}, {width, 32}});
          vkCmdDraw(commands, 3, 1, 0, 0);
        },
        {.inheritance = &inheritance});
  };
  const std::array secondaries{stripe(30), stripe(20), stripe(10)};
  context.run([&](VkCommandBuffer commands) {
    target.begin(commands, {.contents = VK_SUBPASS_CONTENTS_SECONDARY_COMMAND_BUFFERS});
    vkCmdExecuteCommands(commands, 3, secondaries.data());
    vkCmdEndRenderPass(commands);
  });
  CHECK(differences(target.read(),
                    [](int x, int) { return Color{x < 30 ? x - x % 10 + 10.0 : 0}; }) == "");
}

TEST_CASE("a mip level of an array and a slice of a volume can be drawn to", "[api]") {
  const bool volume = GENERATE(false, true);
  Context context;
  const Image image = makeImage(
      context, {.format = VK_FORMAT_R8_UINT,
                .extent = {42, 26, volume ? 6U : 1U},
                .type = volume ? VK_IMAGE_TYPE_3D : VK_IMAGE_TYPE_2D,
                .levels = 2,
                .layers = volume ? 1U : 3U,
                .flags = volume ? VkImageCreateFlags{VK_IMAGE_CREATE_2D_ARRAY_COMPATIBLE_BIT} : 0});
  Picture expected{{21, 13, 3}, {9, 0, 0, 1}};
  writePicture(context, image, expected, {.level = 1});
  const VkAttachmentReference use{0, general};
  Pass pass{context,
            {makeImage(context, {.format = VK_FORMAT_R8_UINT, .extent = {21, 13, 1}})},
            {{.colorAttachmentCount = 1, .pColorAttachments = &use}},
            byRegion(VK_SUBPASS_EXTERNAL, 0)};
  pass.framebuffer = createFramebuffer(context, pass.handle,
                                       {makeView(context, image,
                                                 {.type = VK_IMAGE_VIEW_TYPE_2D,
                                                  .firstLevel = 1,
                                                  .levels = 1,
                                                  .firstLayer = 1,
                                                  .layers = 1})},
                                       pass.area.extent);
  const Pipeline pipeline = makeGraphicsPipeline(context, {pass.handle}, {.fragment = R"(
    layout(location = 0) out uint result;
    void main() { result = uint(gl_FragCoord.x) + uint(gl_FragCoord.y); })"});
  context.run([&](VkCommandBuffer commands) {
    pass.begin(commands);
    pipeline.bind(commands);
    vkCmdDraw(commands, 3, 1, 0, 0);
    vkCmdEndRenderPass(commands);
  });
  forEachPixel(pass.area, [&](int x, int y) { expected.at(x, y, 1)[0] = x + y; });
  CHECK(differences(readPicture(context, image, {.level = 1}), expected) == "");
}

}  // namespace
}  // namespace tandem::test
