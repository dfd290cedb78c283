// Results that leave a device unwritten, stale, or without another device's part.
#include "tests/checker/commands.hpp"

namespace tandem::test::bugs {
namespace {

/// The readback names the buffer of the two that the last step did not write.
void readbackOfOtherBuffer(Lab& lab, bool fixed) {
  const Buffer ping = lab.buffer("ping");
  const Buffer pong = lab.buffer("pong");
  const Buffer readback = lab.hostBuffer("readback");
  const Pipeline step = lab.kernel("step", {ping}, "b0[i] = i;");
  lab.run([&](VkCommandBuffer commands) {
    launch(commands, step);
    barrier(commands);
    copyBytes(commands, fixed ? ping : pong, readback);
  });
}

/// The number of workgroups is rounded down, so the last results are never computed.
void readbackOfMissingTail(Lab& lab, bool fixed) {
  constexpr uint32_t count = 60;
  const Buffer results = lab.buffer("results", count);
  const Buffer readback = lab.hostBuffer("readback", count);
  const Pipeline work = lab.kernel(
      "work", {results}, "for (uint n = i * 16; n < min(i * 16 + 16, 60); ++n) b0[n] = n;");
  lab.run([&](VkCommandBuffer commands) {
    launch(commands, work, (fixed ? count + 15 : count) / 16);
    barrier(commands);
    copyBytes(commands, results, readback);
  });
}

/// The screenshot is of an attachment that its pass does not store.
void screenshotOfDiscarded(Lab& lab, bool fixed) {
  const Image frame = lab.image("frame");
  const Buffer screenshot = lab.hostBuffer("screenshot", frameWords);
  const Pass pass{
      lab,
      frame,
      {.store = fixed ? VK_ATTACHMENT_STORE_OP_STORE : VK_ATTACHMENT_STORE_OP_DONT_CARE}};
  lab.run([&](VkCommandBuffer commands) {
    pass.draw(commands);
    barrier(commands);
    copyToBuffer(commands, frame, screenshot);
  });
}

/// Device 1 computes, and a helper that knows only device 0 reads back.
void readbackFromOtherDevice(Lab& lab, bool fixed) {
  const Buffer results = lab.buffer("results");
  const Buffer readback = lab.hostBuffer("readback");
  const Pipeline work = lab.kernel("work", {results}, "b0[i] = i;");
  lab.run([&](VkCommandBuffer commands) {
    dispatch(commands, work, second);
    copy(commands, fixed ? second : first, results, readback);
  });
}

/// Each device computes half of a cleared buffer, and device 0 reads all of it back.
void readbackOfStaleHalf(Lab& lab, bool fixed) {
  const Buffer results = lab.zeros("results");
  const Buffer readback = lab.hostBuffer("readback");
  const Pipeline work = lab.kernel("work", {results}, "b0[i] = i + 1;");
  lab.run([&](VkCommandBuffer commands) {
    dispatch(commands, work, first, 0, 32);
    dispatch(commands, work, second, 32, 32);
    copy(commands, first, results, readback, 0, 32);
    copy(commands, fixed ? second : first, results, readback, 32, 32);
  });
}

/// In one pass that both devices clear, each draws its half under its own mask. With `gathers`,
/// device 1 then sends its half to device 0.
Image drawSplitPass(Lab& lab, bool gathers) {
  const Image frame = lab.image("frame");
  const Image onFirst = lab.peer("frame on device 0", frame, 0);
  const Pass pass{lab, frame};
  lab.run([&](VkCommandBuffer commands) {
    pass.drawHalves(commands);
    groupBarrier(commands);
    if (gathers) copy(commands, second, frame, onFirst, rightHalf);
  });
  return frame;
}

/// Device 0's instance is saved, with the clear colour where device 1 drew.
void splitPassReadBack(Lab& lab, bool fixed) {
  const Image frame = drawSplitPass(lab, fixed);
  const Buffer screenshot = lab.hostBuffer("screenshot", frameWords);
  lab.run([&](VkCommandBuffer commands) { copyToBuffer(commands, frame, screenshot); }, first);
}

/// Device 0 filters all of its instance.
void splitPassFiltered(Lab& lab, bool fixed) {
  const Pipeline filter = imageReader(lab, drawSplitPass(lab, fixed));
  lab.run([&](VkCommandBuffer commands) { launch(commands, filter); }, first);
}

}  // namespace

std::vector<Bug> readbackBugs() {
  constexpr const char* unwritten = "uninitialized-read";
  constexpr const char* missing = "missing-transfer";
  const GroupOptions one = oneDevice();
  return {{"readback-of-other-buffer", unwritten, "pong", readbackOfOtherBuffer, "", one},
          {"readback-of-missing-tail", unwritten, "results", readbackOfMissingTail, "", one, true},
          {"screenshot-of-discarded", unwritten, "frame", screenshotOfDiscarded, "", one},
          {"readback-from-other-device", missing, "results", readbackFromOtherDevice},
          {"readback-of-stale-half", "stale-read", "results", readbackOfStaleHalf},
          {"split-pass-read-back", missing, "frame", splitPassReadBack},
          {"split-pass-filtered", missing, "frame", splitPassFiltered}};
}

}  // namespace tandem::test::bugs
