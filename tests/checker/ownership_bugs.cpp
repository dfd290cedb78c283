// Exclusive resources that change queue family without a whole ownership transfer.
#include "tests/checker/commands.hpp"

namespace tandem::test::bugs {
namespace {

constexpr Families toGraphics{transferFamily, graphicsFamily};

/// Runs `before` on one family and then, after a semaphore, `after` on another.
void handOver(Lab& lab, Families families, const Recorder& before, const Recorder& after) {
  const Point done{lab.makeSemaphore(VK_SEMAPHORE_TYPE_BINARY)};
  lab.start({.commands = lab.record(before, {.family = families.from}),
             .signals = {done},
             .queue = lab.queue(families.from)});
  lab.start({.waits = {done},
             .commands = lab.record(after, {.family = families.to}),
             .queue = lab.queue(families.to)});
}

/// The transfer family uploads 256 bytes, of which it releases some and graphics acquires some.
void uploadWeights(Lab& lab, VkDeviceSize released, VkDeviceSize acquired) {
  const Buffer weights = lab.buffer("weights");
  const Pipeline use = lab.kernel("use", {weights, lab.buffer("results")}, "b1[i] = b0[i];");
  handOver(
      lab, toGraphics,
      [&](VkCommandBuffer commands) {
        fillWords(commands, weights, 9);
        if (released != 0)
          bufferBarrier(commands, weights, transferWrite, bottomOfPipe, toGraphics, released);
      },
      [&](VkCommandBuffer commands) {
        if (acquired != 0)
          bufferBarrier(commands, weights, topOfPipe, computeRead, toGraphics, acquired);
        launch(commands, use);
      });
}

/// Uploads have moved to the transfer family, and a semaphore is thought to be enough.
void noOwnershipTransfer(Lab& lab, bool fixed) {
  uploadWeights(lab, fixed ? 256 : 0, fixed ? 256 : 0);
}

/// The barrier with both families is recorded only where the data leaves.
void releaseWithoutAcquire(Lab& lab, bool fixed) { uploadWeights(lab, 256, fixed ? 256 : 0); }

/// The barrier with both families is recorded only where the data arrives.
void acquireWithoutRelease(Lab& lab, bool fixed) { uploadWeights(lab, fixed ? 256 : 0, 256); }

/// The buffer has grown, and the barriers still have its old size.
void transferOfPart(Lab& lab, bool fixed) {
  uploadWeights(lab, fixed ? 256 : 128, fixed ? 256 : 128);
}

/// Post-processing has moved to the compute family, and the barriers still ignore families.
void imageWithoutTransfer(Lab& lab, bool fixed) {
  const Image scene = lab.image("scene");
  const Pass pass{lab, scene};
  const Pipeline bloom = imageReader(lab, scene);
  constexpr Families toCompute{graphicsFamily, computeFamily};
  const ImageChange change{.families = fixed ? toCompute : Families{}};
  handOver(
      lab, toCompute,
      [&](VkCommandBuffer commands) {
        pass.draw(commands);
        imageBarrier(commands, scene, colorWrite, bottomOfPipe, change);
      },
      [&](VkCommandBuffer commands) {
        imageBarrier(commands, scene, topOfPipe, computeRead, change);
        launch(commands, bloom);
      });
}

/// The compute family hands its particles over each frame, and never gets them back.
void neverHandedBack(Lab& lab, bool fixed) {
  const Buffer particles = lab.buffer("particles");
  const Pipeline step = lab.kernel("step", {particles}, "b0[i] += i;");
  const Pipeline show = lab.kernel("show", {particles, lab.buffer("results")}, "b1[i] = b0[i];");
  constexpr Families there{computeFamily, graphicsFamily};
  constexpr Families back{graphicsFamily, computeFamily};
  handOver(
      lab, there,
      [&](VkCommandBuffer commands) {
        fillWords(commands, particles, 0);
        bufferBarrier(commands, particles, transferWrite, bottomOfPipe, there);
      },
      [&](VkCommandBuffer commands) {
        bufferBarrier(commands, particles, topOfPipe, computeRead, there);
        launch(commands, show);
      });
  handOver(
      lab, back,
      [&](VkCommandBuffer commands) {
        if (fixed) bufferBarrier(commands, particles, stagesOf(computeRead), bottomOfPipe, back);
      },
      [&](VkCommandBuffer commands) {
        if (fixed)
          bufferBarrier(commands, particles, topOfPipe,
                        {computeRead.stages, computeRead.accesses | computeWrite.accesses}, back);
        launch(commands, step);
      });
}

/// Both halves of the transfer are there, but nothing puts the release first.
void acquireBeforeRelease(Lab& lab, bool fixed) {
  const Buffer weights = lab.buffer("weights");
  const Pipeline use = lab.kernel("use", {weights, lab.buffer("results")}, "b1[i] = b0[i];");
  lab.start({.commands = lab.record(
                 [&](VkCommandBuffer commands) {
                   fillWords(commands, weights, 9);
                   bufferBarrier(commands, weights, transferWrite, bottomOfPipe, toGraphics);
                 },
                 {.family = transferFamily}),
             .queue = lab.queue(transferFamily)});
  if (fixed) require(vkQueueWaitIdle(lab.queue(transferFamily)));
  lab.start({.commands = lab.record([&](VkCommandBuffer commands) {
    bufferBarrier(commands, weights, topOfPipe, computeRead, toGraphics);
    launch(commands, use);
  })});
}

}  // namespace

std::vector<Bug> ownershipBugs() {
  constexpr const char* kind = "ownership";
  const GroupOptions one = oneDevice();
  return {{"no-ownership-transfer", kind, "weights", noOwnershipTransfer, "", one},
          {"release-without-acquire", kind, "weights", releaseWithoutAcquire, "", one},
          {"acquire-without-release", kind, "weights", acquireWithoutRelease, "", one},
          {"transfer-of-part", kind, "weights", transferOfPart, "", one},
          {"image-without-transfer", kind, "scene", imageWithoutTransfer, "", one},
          {"never-handed-back", kind, "particles", neverHandedBack, "", one},
          {"acquire-before-release", "race", "weights", acquireBeforeRelease, "", one}};
}

}  // namespace tandem::test::bugs
