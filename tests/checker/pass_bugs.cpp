// Render passes whose subpass dependencies leave something out.
#include "tests/checker/commands.hpp"

namespace tandem::test::bugs {
namespace {

constexpr uint32_t external = VK_SUBPASS_EXTERNAL;
constexpr Masks inputRead{VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT,
                          VK_ACCESS_INPUT_ATTACHMENT_READ_BIT};
constexpr Masks depthTests{
    VK_PIPELINE_STAGE_EARLY_FRAGMENT_TESTS_BIT | VK_PIPELINE_STAGE_LATE_FRAGMENT_TESTS_BIT,
    VK_ACCESS_DEPTH_STENCIL_ATTACHMENT_READ_BIT | VK_ACCESS_DEPTH_STENCIL_ATTACHMENT_WRITE_BIT};

/// The first subpass draws the albedo, and the second reads it as an input attachment.
void shadeDeferred(Lab& lab, const std::vector<VkSubpassDependency>& dependencies) {
  const std::array images{lab.image("albedo"), lab.image("frame")};
  const std::array attachments{describeAttachment(images[0], VK_ATTACHMENT_LOAD_OP_CLEAR),
                               describeAttachment(images[1], VK_ATTACHMENT_LOAD_OP_CLEAR)};
  const VkAttachmentReference albedo{0, general};
  const VkAttachmentReference frame{1, general};
  const std::array<VkSubpassDescription, 2> subpasses{
      {{.colorAttachmentCount = 1, .pColorAttachments = &albedo},
       {.inputAttachmentCount = 1,
        .pInputAttachments = &albedo,
        .colorAttachmentCount = 1,
        .pColorAttachments = &frame}}};
  VkRenderPass pass = lab.create(vkCreateRenderPass, vkDestroyRenderPass,
                                 {VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO, nullptr, 0,
                                  countOf(attachments), attachments.data(), countOf(subpasses),
                                  subpasses.data(), countOf(dependencies), dependencies.data()});
  const std::vector views{makeView(lab, images[0]), makeView(lab, images[1])};
  const Pipeline draw = makeGraphicsPipeline(lab, {pass, 0}, {.fragment = gradient});
  const Pipeline shade = makeGraphicsPipeline(lab, {pass, 1},
                                              {.fragment = R"(
        layout(binding = 0, input_attachment_index = 0) uniform subpassInput albedo;
        layout(location = 0) out vec4 color;
        void main() { color = subpassLoad(albedo) / 2; })",
                                               .bindings = {inputAttachment(views[0])}});
  const std::array<VkClearValue, 2> clears{};
  const VkRenderPassBeginInfo begin{VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                    nullptr,
                                    pass,
                                    createFramebuffer(lab, pass, views, frameSize),
                                    wholeFrame,
                                    countOf(clears),
                                    clears.data()};
  lab.run([&](VkCommandBuffer commands) {
    setViewport(commands, wholeFrame);
    vkCmdBeginRenderPass(commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
    draw.bind(commands);
    vkCmdDraw(commands, 3, 1, 0, 0);
    vkCmdNextSubpass(commands, VK_SUBPASS_CONTENTS_INLINE);
    shade.bind(commands);
    vkCmdDraw(commands, 3, 1, 0, 0);
    vkCmdEndRenderPass(commands);
  });
}

/// Subpasses are taken to run one after the other.
void noSubpassDependency(Lab& lab, bool fixed) {
  std::vector<VkSubpassDependency> dependencies;
  if (fixed)
    dependencies = {subpassDependency(0, 1, colorWrite, inputRead, VK_DEPENDENCY_BY_REGION_BIT)};
  shadeDeferred(lab, dependencies);
}

/// An input attachment is read by the fragment shader, not in the attachment's own stage.
void inputAsColorRead(Lab& lab, bool fixed) {
  constexpr Masks colorRead{colorWrite.stages, VK_ACCESS_COLOR_ATTACHMENT_READ_BIT};
  shadeDeferred(lab, {subpassDependency(0, 1, colorWrite, fixed ? inputRead : colorRead)});
}

/// The implicit dependency at the end of a pass orders no later command.
void noDependencyOut(Lab& lab, bool fixed) {
  const Image mirror = lab.image("mirror");
  PassOptions options;
  if (fixed) options.dependencies = {subpassDependency(0, external, colorWrite, fragmentRead)};
  const Pass reflect{lab, mirror, options};
  const Pass show{lab,
                  lab.image("frame"),
                  {.pipeline = {.fragment = sampling("texture(source, at)"),
                                .bindings = {lab.texture(mirror)}}}};
  lab.run([&](VkCommandBuffer commands) {
    reflect.draw(commands);
    show.draw(commands);
  });
}

/// Frames in flight share one depth image, and the dependency speaks only of colour.
void depthSharedByFrames(Lab& lab, bool fixed) {
  const Masks masks = fixed ? depthTests : colorWrite;
  const Pass pass{lab,
                  lab.image("depth", {.format = VK_FORMAT_D32_SFLOAT}),
                  {.dependencies = {subpassDependency(external, 0, masks, masks)}}};
  for (int frame = 0; frame < 2; ++frame)
    lab.start({.commands = lab.record([&](VkCommandBuffer commands) { pass.draw(commands); })});
}

/// Depth is stored in the late tests' stage, even if all tests were early.
void depthStoredLate(Lab& lab, bool fixed) {
  const Image shadow = lab.image("shadow map", {.format = VK_FORMAT_D32_SFLOAT});
  constexpr Masks early{VK_PIPELINE_STAGE_EARLY_FRAGMENT_TESTS_BIT, depthTests.accesses};
  const Pass cast{
      lab,
      shadow,
      {.dependencies = {subpassDependency(0, external, fixed ? depthTests : early, computeRead)}}};
  const Pipeline light = imageReader(lab, shadow);
  lab.run([&](VkCommandBuffer commands) {
    cast.draw(commands);
    launch(commands, light);
  });
}

/// An overlay pass loads what the scene's pass stored, and its dependency names only writes.
void loadWithoutReadAccess(Lab& lab, bool fixed) {
  const Image frame = lab.image("frame");
  Masks use = colorWrite;
  if (fixed) use.accesses |= VK_ACCESS_COLOR_ATTACHMENT_READ_BIT;
  const Pass scene{lab, frame};
  const Pass overlay{lab,
                     frame,
                     {.load = VK_ATTACHMENT_LOAD_OP_LOAD,
                      .dependencies = {subpassDependency(external, 0, colorWrite, use)},
                      .pipeline = additive()}};
  lab.run([&](VkCommandBuffer commands) {
    scene.draw(commands);
    overlay.draw(commands);
  });
}

/// Device 1 draws into device 0's memory, and the dependency after the pass stays on each device.
void subpassWithoutGroupBit(Lab& lab, bool fixed) {
  const Image frame = lab.peer("shared frame", lab.image("frame"), 0);
  const Pass pass{
      lab,
      frame,
      {.dependencies = {subpassDependency(0, external, colorWrite, computeRead,
                                          fixed ? VK_DEPENDENCY_DEVICE_GROUP_BIT : 0)}}};
  const Pipeline filter = imageReader(lab, frame);
  const std::vector areas{leftHalf, rightHalf};
  const VkDeviceGroupRenderPassBeginInfo devices = onDevices(both, areas);
  lab.run([&](VkCommandBuffer commands) {
    pass.begin(commands, &devices);
    vkCmdEndRenderPass(commands);
    vkCmdSetDeviceMask(commands, first);
    launch(commands, filter);
  });
}

}  // namespace

std::vector<Bug> passBugs() {
  const GroupOptions one = oneDevice();
  return {{"no-subpass-dependency", "race", "albedo", noSubpassDependency, "", one},
          {"input-as-color-read", "race", "albedo", inputAsColorRead, "", one},
          {"no-dependency-out", "race", "mirror", noDependencyOut, "", one},
          {"depth-shared-by-frames", "race", "depth", depthSharedByFrames, "", one},
          {"depth-stored-late", "race", "shadow map", depthStoredLate, "", one},
          {"load-without-read-access", "race", "frame", loadWithoutReadAccess},
          {"subpass-without-group-bit", "race", "shared frame", subpassWithoutGroupBit}};
}

}  // namespace tandem::test::bugs
