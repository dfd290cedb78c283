// Devices that use the same memory with nothing to order them.
#include "tests/checker/lab.hpp"

namespace tandem::test::bugs {
namespace {

/// Device 1 pushes its results into device 0's memory, where device 0 uses them.
struct Handover {
  explicit Handover(Lab& lab)
      : lab{lab},
        results{lab.buffer("results")},
        gathered{lab.buffer("gathered")},
        onFirst{lab.peer("gathered", gathered, 0)},
        combine{lab.kernel("combine", {gathered, lab.buffer("combined")}, "b1[i] = b0[i];")} {
    lab.run([&](VkCommandBuffer commands) {
      fillAll(commands, both, results, 7);
      fillAll(commands, both, gathered, 0);
    });
  }

  void push(VkCommandBuffer commands) const {
    lab.labelled(commands, "push", [&] { copy(commands, second, results, onFirst); });
  }
  void use(VkCommandBuffer commands) const {
    lab.labelled(commands, "use", [&] { dispatch(commands, combine, first); });
  }
  VkCommandBuffer pushing() const { return lab.record(std::bind_front(&Handover::push, this)); }
  VkCommandBuffer consuming() const { return lab.record(std::bind_front(&Handover::use, this)); }

  Lab& lab;
  Buffer results;
  Buffer gathered;
  Buffer onFirst;
  Pipeline combine;
};

/// An ordinary barrier orders each device's own work alone.
void barrierWithoutGroupBit(Lab& lab, bool fixed) {
  const Handover handover{lab};
  lab.run([&](VkCommandBuffer commands) {
    handover.push(commands);
    barrier(commands, fixed ? VK_DEPENDENCY_DEVICE_GROUP_BIT : 0);
    handover.use(commands);
  });
}

/// A group barrier joins the devices of the current mask, which is still that of the copy.
void barrierUnderNarrowMask(Lab& lab, bool fixed) {
  const Handover handover{lab};
  lab.run([&](VkCommandBuffer commands) {
    handover.push(commands);
    vkCmdSetDeviceMask(commands, fixed ? both : second);
    groupBarrier(commands);
    handover.use(commands);
  });
}

/// The device index of a semaphore is left at its default.
void signalOnWrongDevice(Lab& lab, bool fixed) {
  const Handover handover{lab};
  VkSemaphore pushed = lab.makeSemaphore(VK_SEMAPHORE_TYPE_BINARY);
  lab.start({.commands = handover.pushing(), .signals = {{pushed, 0, fixed ? 1U : 0U}}});
  lab.start({.waits = {{pushed, 0, 0}}, .commands = handover.consuming()});
}

/// The wait is for the last frame's value of a timeline.
void waitForOldValue(Lab& lab, bool fixed) {
  const Handover handover{lab};
  VkSemaphore frames = lab.makeSemaphore();
  lab.start({.signals = {{frames, 1, 1}}});
  lab.start({.commands = handover.pushing(), .signals = {{frames, 2, 1}}});
  lab.start({.waits = {{frames, fixed ? 2U : 1U, 0}}, .commands = handover.consuming()});
}

/// The next frame's results arrive while this frame's may still be in use.
void overwriteBeforeUse(Lab& lab, bool fixed) {
  const Handover handover{lab};
  lab.run([&](VkCommandBuffer commands) {
    for (int frame = 0; frame < 2; ++frame) {
      handover.push(commands);
      groupBarrier(commands);
      handover.use(commands);
      if (fixed) groupBarrier(commands);
    }
  });
}

/// The host waits for the fence of another queue than the one that pushes.
void fenceOfOtherQueue(Lab& lab, bool fixed) {
  const Handover handover{lab};
  VkFence done = lab.createFence();
  lab.start({.commands = handover.pushing(), .queue = lab.queue(0, 1)});
  lab.start({.fence = done, .queue = lab.queue(0, fixed ? 1 : 0)});
  require(vkWaitForFences(lab.device(), 1, &done, VK_TRUE, UINT64_MAX));
  lab.start({.commands = handover.consuming()});
}

/// Atomics are atomic within one device alone.
void sharedCounter(Lab& lab, bool fixed) {
  const Buffer counters = lab.hostBuffer("visible count", 2);
  const Pipeline count =
      lab.kernel("count", {counters}, fixed ? "atomicAdd(b0[i / 32], 1);" : "atomicAdd(b0[0], 1);");
  lab.run([&](VkCommandBuffer commands) {
    dispatch(commands, count, first, 0, 32);
    dispatch(commands, count, second, 32, 32);
  });
}

/// Work is dealt out word by word, which is fine until each also writes its neighbour's.
void interleavedWords(Lab& lab, bool fixed) {
  const Pipeline write = makeComputePipeline(
      lab,
      {.shader =
           std::string{
               "#extension GL_EXT_device_group : require\n"
               "layout(binding = 0) buffer B { uint words[]; };\n"
               "void main() { uint i = gl_WorkGroupID.x * 2 + gl_DeviceIndex; words[i] = i; "} +
           (fixed ? "}" : "if (i == 10) words[i + 1] = 0; }"),
       .bindings = {storageBuffer(lab.hostBuffer("output", 128))}});
  lab.run([&](VkCommandBuffer commands) { dispatch(commands, write, both); });
}

/// A readback that was written for one GPU now runs on both.
void readbackByBoth(Lab& lab, bool fixed) {
  const Buffer results = lab.localBuffer(64);
  const Buffer readback = lab.hostBuffer("readback");
  lab.run(
      [&](VkCommandBuffer commands) { copy(commands, fixed ? first : both, results, readback); });
}

/// Without peer access, data goes through host memory, and needs a semaphore just the same.
void throughHostMemory(Lab& lab, bool fixed) {
  const Buffer results = lab.localBuffer(64);
  const Buffer bounce = lab.hostBuffer("bounce buffer");
  VkSemaphore down = lab.makeSemaphore();
  lab.start({.commands = lab.record(
                 [&](VkCommandBuffer commands) { copy(commands, second, results, bounce); }),
             .signals = {{down, 1, 1}}});
  lab.start(
      {.waits = {{down, 1, fixed ? 0U : 1U}}, .commands = lab.record([&](VkCommandBuffer commands) {
         copy(commands, first, bounce, results);
       })});
}

/// Both devices draw straight into device 0's frame, and both halves are rounded up.
void overlappingAreas(Lab& lab, bool fixed) {
  const Target frame = lab.target(lab.peer("shared frame", lab.image("frame"), 0));
  const Pipeline draw = frame.pipeline({.fragment = gradient});
  lab.run([&](VkCommandBuffer commands) {
    drawSplit(commands, frame, draw, {{{}, {fixed ? 32U : 33U, 32}}, rightHalf});
  });
}

}  // namespace

std::vector<Bug> orderBugs() {
  return {{"barrier-without-group-bit", "race", "gathered", barrierWithoutGroupBit},
          {"barrier-under-narrow-mask", "race", "gathered", barrierUnderNarrowMask},
          {"signal-on-wrong-device", "race", "gathered", signalOnWrongDevice},
          {"wait-for-old-value", "race", "gathered", waitForOldValue},
          {"overwrite-before-use", "race", "gathered", overwriteBeforeUse},
          {"fence-of-other-queue", "race", "gathered", fenceOfOtherQueue},
          {"shared-counter", "race", "visible count", sharedCounter},
          {"interleaved-words", "race", "output", interleavedWords},
          {"readback-by-both", "race", "readback", readbackByBoth},
          {"through-host-memory", "race", "bounce buffer", throughHostMemory},
          {"overlapping-areas", "race", "shared frame", overlappingAreas}};
}

}  // namespace tandem::test::bugs
