// Submissions that nothing orders, or whose semaphores name the wrong stages.
#include "tests/checker/commands.hpp"

namespace tandem::test::bugs {
namespace {

VkCommandBuffer launching(Lab& lab, const Pipeline& kernel) {
  return lab.record([&](VkCommandBuffer commands) { launch(commands, kernel); });
}

/// The end of a submission is taken for a barrier.
void backToBackSubmits(Lab& lab, bool fixed) {
  const TwoKernels kernels{lab, "densities"};
  lab.start({.commands = launching(lab, kernels.produce)});
  lab.start({.commands = lab.record([&](VkCommandBuffer commands) {
    if (fixed) memoryBarrier(commands, computeWrite, computeRead);
    launch(commands, kernels.consume);
  })});
}

/// Work has moved to a second queue, and kept the barrier that served on one.
void barrierBetweenQueues(Lab& lab, bool fixed) {
  const TwoKernels kernels{lab, "densities"};
  std::vector<Point> done;
  if (fixed) done.push_back({lab.makeSemaphore(VK_SEMAPHORE_TYPE_BINARY)});
  lab.start({.commands = lab.record([&](VkCommandBuffer commands) {
               launch(commands, kernels.produce);
               barrier(commands);
             }),
             .signals = done,
             .queue = lab.queue(0, 1)});
  lab.start({.waits = done, .commands = launching(lab, kernels.consume)});
}

/// The wait for skinned vertices has the stage that tutorials give for a swapchain image.
void waitStageTooLate(Lab& lab, bool fixed) {
  const TwoKernels kernels{lab, "skinned vertices"};
  const Pass pass{lab, lab.image("frame"), {.pipeline = fromVertexBuffer()}};
  VkSemaphore skinned = lab.makeSemaphore(VK_SEMAPHORE_TYPE_BINARY);
  lab.start({.commands = launching(lab, kernels.produce),
             .signals = {{skinned}},
             .queue = lab.queue(0, 1)});
  lab.start({.waits = {{skinned, 0, 0, (fixed ? attributeRead : colorWrite).stages}},
             .commands = lab.record([&](VkCommandBuffer commands) {
               bindVertices(commands, kernels.data);
               pass.draw(commands);
             })});
}

/// The signal follows the kernel, but not the copy that was later added behind it.
void signalStageTooEarly(Lab& lab, bool fixed) {
  const TwoKernels scratch{lab, "scratch"};
  const TwoKernels published{lab, "published"};
  VkSemaphore done = lab.makeSemaphore();
  lab.start({.commands = lab.record([&](VkCommandBuffer commands) {
               launch(commands, scratch.produce);
               memoryBarrier(commands, computeWrite, transferRead);
               copyBytes(commands, scratch.data, published.data);
             }),
             .signals = {{done, 1, 0, (fixed ? transferWrite : computeWrite).stages}},
             .queue = lab.queue(0, 1)});
  lab.start({.waits = {{done, 1}}, .commands = launching(lab, published.consume)});
}

/// The consumer waits for the producer, but the producer's next frame does not wait for it.
void noSemaphoreBack(Lab& lab, bool fixed) {
  const TwoKernels kernels{lab, "particles"};
  VkSemaphore produced = lab.makeSemaphore();
  VkSemaphore consumed = lab.makeSemaphore();
  for (uint64_t frame = 1; frame <= 2; ++frame) {
    lab.start({.waits = {{fixed ? consumed : produced, frame - 1}},
               .commands = launching(lab, kernels.produce),
               .signals = {{produced, frame}},
               .queue = lab.queue(0, 1)});
    lab.start({.waits = {{produced, frame}},
               .commands = launching(lab, kernels.consume),
               .signals = {{consumed, frame}}});
  }
}

/// The host waits for the fence of the first of two uploads.
void fenceOfEarlierSubmit(Lab& lab, bool fixed) {
  const std::array uploads{TwoKernels{lab, "terrain"}, TwoKernels{lab, "trees"}};
  const std::array fences{lab.createFence(), lab.createFence()};
  for (size_t index = 0; index < uploads.size(); ++index) {
    lab.start({.commands = launching(lab, uploads.at(index).produce),
               .fence = fences.at(index),
               .queue = lab.queue(0, 1)});
  }
  require(vkWaitForFences(lab.device(), 1, &fences.at(fixed ? 1 : 0), VK_TRUE, UINT64_MAX));
  for (const TwoKernels& upload : uploads) lab.start({.commands = launching(lab, upload.consume)});
}

/// Device 0 waits for device 1's copy in the stage of that copy, not in that of its own kernel.
void waitStageOfSender(Lab& lab, bool fixed) {
  const TwoKernels kernels{lab, "gathered"};
  const Buffer onFirst = lab.peer("gathered", kernels.data, 0);
  const Buffer results = lab.zeros("results of device 1");
  VkSemaphore pushed = lab.makeSemaphore();
  lab.start({.commands = lab.record(
                 [&](VkCommandBuffer commands) { copyBytes(commands, results, onFirst); }),
             .deviceMask = second,
             .signals = {{pushed, 1, 1}}});
  lab.start({.waits = {{pushed, 1, 0, (fixed ? computeRead : transferWrite).stages}},
             .commands = launching(lab, kernels.consume),
             .deviceMask = first});
}

/// Both devices run both queues' work, but one semaphore joins the queues of device 0 alone.
void semaphoreForOneDevice(Lab& lab, bool fixed) {
  const TwoKernels kernels{lab, "densities"};
  std::vector<Point> done{{lab.makeSemaphore(), 1, 0}};
  if (fixed) done.push_back({lab.makeSemaphore(), 1, 1});
  lab.start(
      {.commands = launching(lab, kernels.produce), .signals = done, .queue = lab.queue(0, 1)});
  lab.start({.waits = done, .commands = launching(lab, kernels.consume)});
}

}  // namespace

std::vector<Bug> queueBugs() {
  const GroupOptions one = oneDevice();
  return {{"back-to-back-submits", "race", "densities", backToBackSubmits, "", one},
          {"barrier-between-queues", "race", "densities", barrierBetweenQueues, "", one},
          {"wait-stage-too-late", "race", "skinned vertices", waitStageTooLate, "", one},
          {"signal-stage-too-early", "race", "published", signalStageTooEarly, "", one},
          {"no-semaphore-back", "race", "particles", noSemaphoreBack, "", one},
          {"fence-of-earlier-submit", "race", "trees", fenceOfEarlierSubmit, "", one},
          {"wait-stage-of-sender", "race", "gathered", waitStageOfSender},
          {"semaphore-for-one-device", "race", "densities", semaphoreForOneDevice}};
}

}  // namespace tandem::test::bugs
