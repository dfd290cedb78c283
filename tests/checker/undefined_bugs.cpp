// Reads of memory that nobody wrote, or whose contents were discarded.
#include "tests/checker/commands.hpp"

namespace tandem::test::bugs {
namespace {

/// A helper passes UNDEFINED as the old layout of every transition, after the upload too.
void discardAfterUpload(Lab& lab, bool fixed) {
  const Image bricks = lab.image("bricks");
  const Pipeline use = imageReader(lab, bricks);
  lab.run([&](VkCommandBuffer commands) {
    imageBarrier(commands, bricks, topOfPipe, transferWrite, {undefined, transferTarget});
    clearImage(commands, bricks, transferTarget);
    imageBarrier(commands, bricks, transferWrite, computeRead,
                 {fixed ? transferTarget : undefined, general});
    launch(commands, use);
  });
}

/// Draws a scene, blends an overlay onto it in a pass with these options, and reads the result.
void blendOverlay(Lab& lab, PassOptions options) {
  const Image frame = lab.image("frame");
  options.dependencies = {subpassDependency(
      VK_SUBPASS_EXTERNAL, 0, colorWrite,
      {colorWrite.stages, colorWrite.accesses | VK_ACCESS_COLOR_ATTACHMENT_READ_BIT})};
  options.pipeline = additive();
  const Pass scene{lab, frame};
  const Pass overlay{lab, frame, options};
  const Pipeline use = imageReader(lab, frame);
  lab.run([&](VkCommandBuffer commands) {
    scene.draw(commands);
    overlay.draw(commands);
    barrier(commands);
    launch(commands, use);
  });
}

/// The overlay's pass loads the frame, but from the undefined layout.
void loadFromUndefined(Lab& lab, bool fixed) {
  blendOverlay(lab,
               {.load = VK_ATTACHMENT_LOAD_OP_LOAD, .initialLayout = fixed ? general : undefined});
}

/// The overlay covers every pixel, so its pass does not care to load. But it blends.
void blendOverDontCare(Lab& lab, bool fixed) {
  blendOverlay(lab, {.load = fixed ? VK_ATTACHMENT_LOAD_OP_LOAD : VK_ATTACHMENT_LOAD_OP_DONT_CARE});
}

/// The depth image was not worth storing until an occlusion effect began to read it.
void depthNotStored(Lab& lab, bool fixed) {
  const Image depth = lab.image("depth", {.format = VK_FORMAT_D32_SFLOAT});
  const Pass prepass{
      lab,
      depth,
      {.store = fixed ? VK_ATTACHMENT_STORE_OP_STORE : VK_ATTACHMENT_STORE_OP_DONT_CARE}};
  const Pipeline occlude = imageReader(lab, depth);
  lab.run([&](VkCommandBuffer commands) {
    prepass.draw(commands);
    barrier(commands);
    launch(commands, occlude);
  });
}

/// Fragments are tested against a depth image that is never cleared.
void depthNotCleared(Lab& lab, bool fixed) {
  const Pass pass{lab,
                  lab.image("depth", {.format = VK_FORMAT_D32_SFLOAT}),
                  {.load = fixed ? VK_ATTACHMENT_LOAD_OP_CLEAR : VK_ATTACHMENT_LOAD_OP_DONT_CARE}};
  lab.run([&](VkCommandBuffer commands) { pass.draw(commands); });
}

/// The clear was dropped to save time, but the scene does not cover the whole frame.
void skyNotDrawn(Lab& lab, bool fixed) {
  const Image frame = lab.image("frame");
  const Pass pass{
      lab, frame, {.load = fixed ? VK_ATTACHMENT_LOAD_OP_CLEAR : VK_ATTACHMENT_LOAD_OP_DONT_CARE}};
  const Pipeline filter = imageReader(lab, frame);
  lab.run([&](VkCommandBuffer commands) {
    constexpr VkRect2D ground{{0, 8}, {64, 24}};
    clearImage(commands, frame);
    barrier(commands);
    pass.begin(commands);
    vkCmdSetScissor(commands, 0, 1, &ground);
    vkCmdDraw(commands, 3, 1, 0, 0);
    vkCmdEndRenderPass(commands);
    barrier(commands);
    launch(commands, filter);
  });
}

/// New memory is taken to hold zeros.
void sumsNeverCleared(Lab& lab, bool fixed) {
  const Buffer sums = fixed ? lab.zeros("sums") : lab.buffer("sums");
  const Pipeline add = lab.kernel("add", {sums}, "atomicAdd(b0[i % 8], i);");
  lab.run([&](VkCommandBuffer commands) { launch(commands, add); });
}

/// The upload's size counts elements, not bytes.
void uploadSizeInWords(Lab& lab, bool fixed) {
  const Buffer staging = lab.hostBuffer("staging");
  const Buffer weights = lab.buffer("weights");
  const Pipeline use = lab.kernel("use", {weights, lab.buffer("results")}, "b1[i] = b0[i] * 3;");
  lab.run([&](VkCommandBuffer commands) {
    copyBytes(commands, staging, weights, fixed ? 256 : 64);
    barrier(commands);
    launch(commands, use);
  });
}

/// The loop that makes mipmaps stops one level short.
void lastLevelMissing(Lab& lab, bool fixed) {
  const Image bark = lab.image("bark", {.levels = 3});
  const Pipeline distant = imageReader(lab, bark, 2);
  lab.run([&](VkCommandBuffer commands) {
    clearImage(commands, bark);
    for (uint32_t level = 0; level < (fixed ? 2U : 1U); ++level) {
      barrier(commands);
      halve(commands, bark, level);
    }
    barrier(commands);
    launch(commands, distant);
  });
}

/// The first frame blends with a history that no frame has written yet.
void historyOfFirstFrame(Lab& lab, bool fixed) {
  const Image history = lab.image("history");
  const Pass blend{lab,
                   lab.image("frame"),
                   {.pipeline = {.fragment = sampling("texture(source, at) * 0.9"),
                                 .bindings = {lab.texture(history)}}}};
  lab.run([&](VkCommandBuffer commands) {
    if (fixed) clearImage(commands, history);
    barrier(commands);
    blend.draw(commands);
  });
}

}  // namespace

std::vector<Bug> undefinedBugs() {
  constexpr const char* kind = "uninitialized-read";
  const GroupOptions one = oneDevice();
  return {{"discard-after-upload", kind, "bricks", discardAfterUpload, "", one},
          {"load-from-undefined", kind, "frame", loadFromUndefined, "", one},
          {"blend-over-dont-care", kind, "frame", blendOverDontCare, "", one},
          {"depth-not-stored", kind, "depth", depthNotStored},
          {"depth-not-cleared", kind, "depth", depthNotCleared, "", one},
          {"sky-not-drawn", kind, "frame", skyNotDrawn, "", one},
          {"sums-never-cleared", kind, "sums", sumsNeverCleared, "", one},
          {"upload-size-in-words", kind, "weights", uploadSizeInWords, "", one},
          {"last-level-missing", kind, "bark", lastLevelMissing, "", one},
          {"history-of-first-frame", kind, "history", historyOfFirstFrame}};
}

}  // namespace tandem::test::bugs
