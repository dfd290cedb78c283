// Data that a device needs, but that only another device has.
#include "tests/checker/lab.hpp"

namespace tandem::test::bugs {
namespace {

/// Each device blurs its half of a frame, which takes one column from the other half.
void blurSeam(Lab& lab, bool fixed) {
  const Image scene = lab.image("scene");
  const Image onFirst = lab.peer("scene on device 0", scene, 0);
  const Image onSecond = lab.peer("scene on device 1", scene, 1);
  const Target drawn = lab.target(scene);
  const Target blurred = lab.target(lab.image("blurred"));
  const Pipeline draw = drawn.pipeline({.fragment = gradient});
  const Pipeline blur = blurred.pipeline(
      {.fragment = sampling("(textureOffset(source, at, ivec2(-1, 0)) + texture(source, at) + "
                            "textureOffset(source, at, ivec2(1, 0))) / 3"),
       .bindings = {lab.texture(scene)}});
  lab.run([&](VkCommandBuffer commands) {
    lab.labelled(commands, "draw", [&] { drawSplit(commands, drawn, draw); });
    if (fixed) {
      copy(commands, first, scene, onSecond, {{31, 0}, {1, 32}});
      copy(commands, second, scene, onFirst, {{32, 0}, {1, 32}});
      groupBarrier(commands);
    }
    lab.labelled(commands, "blur", [&] { drawSplit(commands, blurred, blur); });
  });
}

/// A camera shake of a quarter texel makes a linear filter reach over the seam. Without it, the
/// texel next door has no weight.
void filterSeam(Lab& lab, bool fixed) {
  const Image scene = lab.image("scene");
  const Target drawn = lab.target(scene);
  const Target shaken = lab.target(lab.image("shaken"));
  const Pipeline draw = drawn.pipeline({.fragment = gradient});
  const Pipeline shake = shaken.pipeline(
      {.fragment = sampling(fixed ? "texture(source, at)" : "texture(source, at + 0.25 / 64)"),
       .bindings = {lab.texture(scene, VK_FILTER_LINEAR)}});
  lab.run([&](VkCommandBuffer commands) {
    drawSplit(commands, drawn, draw);
    drawSplit(commands, shaken, shake);
  });
}

/// An upload helper from the single-GPU days calls plain vkQueueSubmit, which means device 0.
void plainSubmitUpload(Lab& lab, bool fixed) {
  const Image bricks = lab.image("bricks");
  const Buffer staging = lab.hostBuffer("staging", 64 * 32);
  VkCommandBuffer upload = lab.record([&](VkCommandBuffer commands) {
    const VkBufferImageCopy region{.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                   .imageExtent = bricks.options.extent};
    vkCmdCopyBufferToImage(commands, staging.handle, bricks.handle, VK_IMAGE_LAYOUT_GENERAL, 1,
                           &region);
  });
  const VkSubmitInfo plain{
      .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &upload};
  if (fixed)
    lab.submit(upload, both);
  else
    require(vkQueueSubmit(lab.queue(), 1, &plain, VK_NULL_HANDLE));
  const Target frame = lab.target(lab.image("frame"));
  const Pipeline wall = frame.pipeline(
      {.fragment = sampling("texture(source, at)"), .bindings = {lab.texture(bricks)}});
  lab.run([&](VkCommandBuffer commands) { drawSplit(commands, frame, wall); });
}

/// A mesh is skinned on one device, and drawn on both.
void skinnedOnOne(Lab& lab, bool fixed) {
  const Buffer vertices = lab.buffer("skinned vertices");
  const Pipeline skin =
      lab.kernel("skin", {vertices}, "b0[i] = floatBitsToUint(i == 2 || i == 5 ? 3.0 : -1.0);");
  const Target frame = lab.target(lab.image("frame"));
  const Pipeline draw = frame.pipeline(
      {.vertex = "layout(location = 0) in vec2 at; void main() { gl_Position = vec4(at, 0, 1); }",
       .fragment = gradient,
       .vertexBuffers = {{0, 8}},
       .attributes = {{0, 0, VK_FORMAT_R32G32_SFLOAT}}});
  lab.run([&](VkCommandBuffer commands) {
    dispatch(commands, skin, fixed ? both : first, 0, 6);
    bindVertices(commands, vertices);
    drawSplit(commands, frame, draw);
  });
}

/// The indices are uploaded under the mask that an earlier step left.
void indicesOnOne(Lab& lab, bool fixed) {
  const Buffer indices = lab.buffer("indices");
  const Target frame = lab.target(lab.image("frame"));
  const Pipeline draw = frame.pipeline({.fragment = gradient});
  lab.run([&](VkCommandBuffer commands) {
    constexpr std::array<uint32_t, 3> triangle{0, 1, 2};
    vkCmdSetDeviceMask(commands, fixed ? both : second);
    vkCmdUpdateBuffer(commands, indices.handle, 0, sizeof triangle, triangle.data());
    vkCmdSetDeviceMask(commands, both);
    barrier(commands);
    frame.begin(commands);
    draw.bind(commands);
    vkCmdBindIndexBuffer(commands, indices.handle, 0, VK_INDEX_TYPE_UINT32);
    vkCmdDrawIndexed(commands, 3, 1, 0, 0, 0);
    vkCmdEndRenderPass(commands);
  });
}

/// Alternate frames with temporal antialiasing: the last frame is on the other device.
void alternateFrameHistory(Lab& lab, bool fixed) {
  const Image history = lab.image("history");
  const Image onSecond = lab.peer("history on device 1", history, 1);
  const Target even = lab.target(history);
  const Target odd = lab.target(lab.image("odd frame"));
  const Pipeline draw = even.pipeline({.fragment = gradient});
  const Pipeline blend = odd.pipeline(
      {.fragment = sampling("texture(source, at) * 0.9"), .bindings = {lab.texture(history)}});
  VkSemaphore drawn = lab.makeSemaphore();
  lab.start({.commands = lab.record([&](VkCommandBuffer commands) {
               drawFrame(commands, even, draw);
               if (fixed) copy(commands, both, history, onSecond, wholeFrame);
             }),
             .deviceMask = first,
             .signals = {{drawn, 1, 0}}});
  lab.start(
      {.waits = {{drawn, 1, 1}},
       .commands = lab.record([&](VkCommandBuffer commands) { drawFrame(commands, odd, blend); }),
       .deviceMask = second});
}

/// One device culls, and both branch on its verdict.
void predicateOnOne(Lab& lab, bool fixed) {
  const Buffer visible =
      lab.buffer("visibility", 1, {.extraUsage = VK_BUFFER_USAGE_CONDITIONAL_RENDERING_BIT_EXT});
  const Pipeline cull = lab.kernel("cull", {visible}, "b0[0] = 1;");
  const Pipeline work = lab.kernel("work", {lab.buffer("results")}, "b0[i] = i;");
  lab.run([&](VkCommandBuffer commands) {
    dispatch(commands, cull, fixed ? both : first, 0, 1);
    const VkConditionalRenderingBeginInfoEXT condition{
        .sType = VK_STRUCTURE_TYPE_CONDITIONAL_RENDERING_BEGIN_INFO_EXT, .buffer = visible.handle};
    lab.function<PFN_vkCmdBeginConditionalRenderingEXT>("vkCmdBeginConditionalRenderingEXT")(
        commands, &condition);
    dispatch(commands, work, both);
    lab.function<PFN_vkCmdEndConditionalRenderingEXT>("vkCmdEndConditionalRenderingEXT")(commands);
  });
}

/// Device 1 builds the draw list once. The first frames of device 0 would draw garbage.
void drawListOnOne(Lab& lab, bool fixed) {
  const Buffer list = lab.buffer("draw count", 1);
  const Buffer arguments = lab.localBuffer(4);
  const Target frame = lab.target(lab.image("frame"));
  const Pipeline draw = frame.pipeline({.fragment = gradient});
  lab.run([&](VkCommandBuffer commands) {
    fillAll(commands, fixed ? both : second, list, 1);
    frame.begin(commands);
    draw.bind(commands);
    lab.function<PFN_vkCmdDrawIndirectCount>("vkCmdDrawIndirectCountKHR")(
        commands, arguments.handle, 0, list.handle, 0, 1, 16);
    vkCmdEndRenderPass(commands);
  });
}

/// The shadow pass keeps the frame's render areas, though each device looks up all of the map.
void splitShadowMap(Lab& lab, bool fixed) {
  const Target shadow{lab,
                      {.extent = frameSize, .colors = {}, .depthStencil = VK_FORMAT_D32_SFLOAT}};
  lab.setName(VK_OBJECT_TYPE_IMAGE, shadow.depthStencil().handle, "shadow map");
  const Target frame = lab.target(lab.image("frame"));
  const Pipeline cast = shadow.pipeline({.depthStencil = {.depthTestEnable = VK_TRUE,
                                                          .depthWriteEnable = VK_TRUE,
                                                          .depthCompareOp = VK_COMPARE_OP_LESS}});
  const Pipeline light = frame.pipeline({.fragment = sampling("textureGather(source, at.yx)"),
                                         .bindings = {lab.texture(shadow.depthStencil())}});
  lab.run([&](VkCommandBuffer commands) {
    drawSplit(commands, shadow, cast,
              fixed ? std::vector{wholeFrame, wholeFrame} : std::vector{leftHalf, rightHalf});
    drawSplit(commands, frame, light);
  });
}

/// Each device simulates half of the particles, and device 0 then sums them all.
void reductionOfHalves(Lab& lab, bool fixed) {
  const Buffer energy = lab.buffer("energy");
  const Buffer onFirst = lab.peer("energy on device 0", energy, 0);
  const Pipeline simulate = lab.kernel("simulate", {energy}, "b0[i] = i; b0[i] *= b0[i];");
  const Pipeline total =
      lab.kernel("total", {energy, lab.hostBuffer("sum", 1)}, "atomicAdd(b1[0], b0[i]);");
  lab.run([&](VkCommandBuffer commands) {
    dispatch(commands, simulate, first, 0, 32);
    dispatch(commands, simulate, second, 32, 32);
    if (fixed) copy(commands, second, energy, onFirst, 32, 32);
    groupBarrier(commands);
    dispatch(commands, total, first);
  });
}

/// Both devices update counters that only one has cleared.
void countersClearedOnOne(Lab& lab, bool fixed) {
  const Buffer bins = lab.buffer("histogram");
  const Pipeline count = lab.kernel("count", {bins}, "atomicAdd(b0[i % 8], 1);");
  lab.run([&](VkCommandBuffer commands) {
    fillAll(commands, fixed ? both : first, bins, 0);
    dispatch(commands, count, both);
  });
}

/// The hole travels through a copy before anything looks at it.
void holeThroughCopy(Lab& lab, bool fixed) {
  const Buffer computed = lab.buffer("computed");
  const Buffer packed = lab.buffer("packed");
  const Pipeline compute = lab.kernel("compute", {computed}, "b0[i] = i;");
  const Pipeline use = lab.kernel("use", {packed, lab.buffer("results")}, "b1[i] = b0[i];");
  lab.run([&](VkCommandBuffer commands) {
    dispatch(commands, compute, first, 0, 32);
    dispatch(commands, compute, second, 32, 32);
    copy(commands, first, computed, packed);
    dispatch(commands, use, first, 0, fixed ? 32 : 64);
  });
}

/// The halves move between frames to balance the load, but the depth prepass kept the old ones.
void depthOfMovedSplit(Lab& lab, bool fixed) {
  const Target frame = lab.target(lab.image("frame"), {.depthStencil = VK_FORMAT_D32_SFLOAT,
                                                       .load = VK_ATTACHMENT_LOAD_OP_LOAD});
  lab.setName(VK_OBJECT_TYPE_IMAGE, frame.depthStencil().handle, "depth");
  const Pipeline prepass = frame.pipeline({.depthStencil = {.depthTestEnable = VK_TRUE,
                                                            .depthWriteEnable = VK_TRUE,
                                                            .depthCompareOp = VK_COMPARE_OP_ALWAYS},
                                           .blend = {{}}});
  const Pipeline shade = frame.pipeline(
      {.fragment = gradient,
       .depthStencil = {.depthTestEnable = VK_TRUE, .depthCompareOp = VK_COMPARE_OP_EQUAL}});
  const std::vector<VkRect2D> moved{{{0, 0}, {40, 32}}, {{40, 0}, {24, 32}}};
  lab.run([&](VkCommandBuffer commands) {
    drawSplit(commands, frame, prepass, fixed ? moved : std::vector{leftHalf, rightHalf});
    drawSplit(commands, frame, shade, moved);
  });
}

/// Device 0 blends its overlay onto the whole frame before it has the right half.
void overlayBeforeGathering(Lab& lab, bool fixed) {
  const Image image = lab.image("frame");
  const Image onFirst = lab.peer("frame on device 0", image, 0);
  const Target frame = lab.target(image, {.load = VK_ATTACHMENT_LOAD_OP_LOAD});
  const Pipeline draw = frame.pipeline({.fragment = gradient});
  const Pipeline overlay = frame.pipeline({.fragment = gradient,
                                           .blend = {{.blendEnable = VK_TRUE,
                                                      .srcColorBlendFactor = VK_BLEND_FACTOR_ONE,
                                                      .dstColorBlendFactor = VK_BLEND_FACTOR_ONE,
                                                      .colorWriteMask = allChannels}}});
  lab.run([&](VkCommandBuffer commands) {
    drawSplit(commands, frame, draw);
    if (fixed) copy(commands, second, image, onFirst, rightHalf);
    groupBarrier(commands);
    drawFrame(commands, frame, overlay, first);
  });
}

/// Both devices get a texture's first level, but one makes its mipmaps.
void mipmapsOnOne(Lab& lab, bool fixed) {
  const Image grass = lab.image("grass", {.levels = 2});
  writeImage(lab, grass, Bytes(byteSize(grass), 99));
  const Target frame = lab.target(lab.image("frame"));
  const Pipeline draw = frame.pipeline(
      {.fragment = sampling("texture(source, at * 2)"), .bindings = {lab.texture(grass)}});
  lab.run([&](VkCommandBuffer commands) {
    const VkImageBlit halve{{VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                            {{}, {64, 32, 1}},
                            {VK_IMAGE_ASPECT_COLOR_BIT, 1, 0, 1},
                            {{}, {32, 16, 1}}};
    vkCmdSetDeviceMask(commands, fixed ? both : first);
    vkCmdBlitImage(commands, grass.handle, VK_IMAGE_LAYOUT_GENERAL, grass.handle,
                   VK_IMAGE_LAYOUT_GENERAL, 1, &halve, VK_FILTER_LINEAR);
    vkCmdSetDeviceMask(commands, both);
    barrier(commands);
    drawSplit(commands, frame, draw);
  });
}

/// The scissor splits the frame, so the pass's area says nothing of what each device has drawn.
void scissorSplitSeam(Lab& lab, bool fixed) {
  const Image scene = lab.image("scene");
  const Target drawn = lab.target(scene, {.load = VK_ATTACHMENT_LOAD_OP_DONT_CARE});
  const Target mirrored = lab.target(lab.image("mirrored"));
  const Pipeline draw = drawn.pipeline({.fragment = gradient});
  const Pipeline mirror =
      mirrored.pipeline({.fragment = sampling(fixed ? "texture(source, vec2(at.x, 1 - at.y))"
                                                    : "texture(source, 1 - at)"),
                         .bindings = {lab.texture(scene)}});
  lab.run([&](VkCommandBuffer commands) {
    drawn.begin(commands);
    draw.bind(commands);
    for (const auto& [mask, half] : {std::pair{first, leftHalf}, {second, rightHalf}}) {
      vkCmdSetDeviceMask(commands, mask);
      vkCmdSetScissor(commands, 0, 1, &half);
    }
    vkCmdSetDeviceMask(commands, both);
    vkCmdDraw(commands, 3, 1, 0, 0);
    vkCmdEndRenderPass(commands);
    barrier(commands);
    drawSplit(commands, mirrored, mirror);
  });
}

/// The camera moves, but only device 0 is told.
void uniformsUpdatedOnOne(Lab& lab, bool fixed) {
  const Buffer camera = lab.buffer("camera", 4);
  const Target frame = lab.target(lab.image("frame"));
  const Pipeline draw =
      frame.pipeline({.fragment = "layout(binding = 0) uniform U { vec4 eye; }; layout(location = "
                                  "0) out vec4 color; void main() { color = eye; }",
                      .bindings = {uniformBuffer(camera)}});
  lab.run([&](VkCommandBuffer commands) {
    fillAll(commands, both, camera, 0);
    drawSplit(commands, frame, draw);
    fillAll(commands, fixed ? both : first, camera, 0x3f800000);
    drawSplit(commands, frame, draw);
  });
}

/// Alternate frames each advance a simulation, so each device misses every other step.
void alternateFrameSimulation(Lab& lab, bool fixed) {
  const Buffer particles = lab.buffer("particles");
  const std::array peers{lab.peer("particles on device 1", particles, 1),
                         lab.peer("particles on device 0", particles, 0)};
  const Pipeline step = lab.kernel("step", {particles}, "b0[i] += i + 1;");
  lab.run([&](VkCommandBuffer commands) { fillAll(commands, both, particles, 0); });
  for (uint32_t frame = 0; frame < 4; ++frame) {
    lab.run(
        [&](VkCommandBuffer commands) {
          dispatch(commands, step, both);
          if (fixed) copy(commands, both, particles, peers.at(frame % 2));
        },
        1U << frame % 2);
  }
}

}  // namespace

std::vector<Bug> transferBugs() {
  constexpr const char* missing = "missing-transfer";
  return {{"blur-seam", missing, "scene", blurSeam},
          {"filter-seam", missing, "scene", filterSeam},
          {"scissor-split-seam", missing, "scene", scissorSplitSeam},
          {"plain-submit-upload", missing, "bricks", plainSubmitUpload},
          {"skinned-on-one", missing, "skinned vertices", skinnedOnOne},
          {"indices-on-one", missing, "indices", indicesOnOne},
          {"alternate-frame-history", missing, "history", alternateFrameHistory},
          {"predicate-on-one", missing, "visibility", predicateOnOne},
          {"draw-list-on-one", missing, "draw count", drawListOnOne},
          {"split-shadow-map", missing, "shadow map", splitShadowMap},
          {"reduction-of-halves", missing, "energy", reductionOfHalves},
          {"counters-cleared-on-one", missing, "histogram", countersClearedOnOne},
          {"hole-through-copy", missing, "packed", holeThroughCopy},
          {"depth-of-moved-split", missing, "depth", depthOfMovedSplit},
          {"overlay-before-gathering", missing, "frame", overlayBeforeGathering},
          {"mipmaps-on-one", missing, "grass", mipmapsOnOne},
          {"uniforms-updated-on-one", "stale-read", "camera", uniformsUpdatedOnOne, "", {}, true},
          {"alternate-frame-simulation",
           "stale-read",
           "particles",
           alternateFrameSimulation,
           "",
           {},
           true}};
}

}  // namespace tandem::test::bugs
