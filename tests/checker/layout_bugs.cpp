// Layout transitions that are not ordered like the writes that they are.
#include "tests/checker/commands.hpp"

namespace tandem::test::bugs {
namespace {

Image clearedImage(Lab& lab, const char* name) {
  const Image image = lab.image(name);
  lab.run([&](VkCommandBuffer commands) { clearImage(commands, image); });
  return image;
}

/// A helper for new textures starts at the top of the pipe, and now updates one that is in use.
void transitionWhileSampled(Lab& lab, bool fixed) {
  const Image video = clearedImage(lab, "video");
  const Pipeline show = imageReader(lab, video);
  lab.run([&](VkCommandBuffer commands) {
    launch(commands, show);
    imageBarrier(commands, video, fixed ? stagesOf(computeRead) : topOfPipe, transferWrite,
                 {undefined, transferTarget});
    clearImage(commands, video, transferTarget);
  });
}

/// Nothing waits for a transition that ends at the bottom of the pipe.
void useBeforeTransition(Lab& lab, bool fixed) {
  const Image atlas = lab.image("atlas");
  lab.run([&](VkCommandBuffer commands) {
    imageBarrier(commands, atlas, topOfPipe, fixed ? transferWrite : bottomOfPipe,
                 {undefined, transferTarget});
    clearImage(commands, atlas, transferTarget);
  });
}

/// The transition waits for the clear, but does not make its writes available.
void transitionWithoutSourceAccess(Lab& lab, bool fixed) {
  const Image atlas = lab.image("atlas");
  lab.run([&](VkCommandBuffer commands) {
    clearImage(commands, atlas);
    imageBarrier(commands, atlas, fixed ? transferWrite : stagesOf(transferWrite), transferRead,
                 {general, transferSource});
  });
}

/// A screenshot only reads the frame, but its transitions write while another queue reads too.
void transitionBetweenReaders(Lab& lab, bool fixed) {
  const Image frame = clearedImage(lab, "frame");
  const Buffer screenshot = lab.buffer("screenshot", frameWords);
  const Pipeline measure = imageReader(lab, frame);
  lab.start({.commands = lab.record([&](VkCommandBuffer commands) { launch(commands, measure); })});
  lab.start({.commands = lab.record([&](VkCommandBuffer commands) {
               if (!fixed)
                 imageBarrier(commands, frame, bottomOfPipe, transferRead,
                              {general, transferSource});
               copyToBuffer(commands, frame, screenshot, fixed ? general : transferSource);
             }),
             .queue = lab.queue(0, 1)});
}

/// A barrier covers the pass's stage, but its first transition has only the implicit dependency.
void initialLayoutTooEarly(Lab& lab, bool fixed) {
  const Image scene = clearedImage(lab, "scene");
  const Pipeline bloom = imageReader(lab, scene);
  PassOptions options{.initialLayout = undefined};
  if (fixed)
    options.dependencies = {
        subpassDependency(VK_SUBPASS_EXTERNAL, 0, stagesOf(colorWrite), colorWrite)};
  const Pass next{lab, scene, options};
  lab.run([&](VkCommandBuffer commands) {
    launch(commands, bloom);
    memoryBarrier(commands, stagesOf(computeRead), stagesOf(colorWrite));
    next.draw(commands);
  });
}

/// The pass leaves the frame in the layout for a copy, which is taken to mean ready for it.
void finalLayoutTooLate(Lab& lab, bool fixed) {
  const Image frame = lab.image("frame");
  const Buffer screenshot = lab.buffer("screenshot", frameWords);
  PassOptions options{.finalLayout = transferSource};
  if (fixed)
    options.dependencies = {subpassDependency(0, VK_SUBPASS_EXTERNAL, colorWrite, transferRead)};
  const Pass pass{lab, frame, options};
  lab.run([&](VkCommandBuffer commands) {
    pass.draw(commands);
    copyToBuffer(commands, frame, screenshot, transferSource);
  });
}

/// Each device's submission begins by changing the layout of the one instance that they share.
void transitionByBoth(Lab& lab, bool fixed) {
  const Image frame = lab.peer("shared frame", lab.image("frame"), 0);
  VkCommandBuffer prepare = lab.record([&](VkCommandBuffer commands) {
    imageBarrier(commands, frame, topOfPipe, transferWrite, {undefined, transferTarget});
  });
  lab.start({.commands = prepare, .deviceMask = first});
  if (!fixed) lab.start({.commands = prepare, .deviceMask = second});
}

/// Device 0 readies its instance for reading while device 1 still copies its half into it.
void transitionDuringPeerCopy(Lab& lab, bool fixed) {
  const Image frame = lab.image("frame");
  const Image onFirst = lab.peer("frame", frame, 0);
  const Target target = lab.target(frame);
  const Pipeline draw = target.pipeline({.fragment = gradient});
  lab.run([&](VkCommandBuffer commands) {
    drawSplit(commands, target, draw);
    copy(commands, second, frame, onFirst, rightHalf);
    if (fixed) groupBarrier(commands);
    vkCmdSetDeviceMask(commands, first);
    imageBarrier(commands, frame, transferWrite, transferRead, {general, transferSource});
  });
}

}  // namespace

std::vector<Bug> layoutBugs() {
  const GroupOptions one = oneDevice();
  return {{"transition-while-sampled", "race", "video", transitionWhileSampled, "", one},
          {"use-before-transition", "race", "atlas", useBeforeTransition, "", one},
          {"transition-without-source-access", "race", "atlas", transitionWithoutSourceAccess},
          {"transition-between-readers", "race", "frame", transitionBetweenReaders, "", one},
          {"initial-layout-too-early", "race", "scene", initialLayoutTooEarly, "", one},
          {"final-layout-too-late", "race", "frame", finalLayoutTooLate, "", one},
          {"transition-by-both", "race", "shared frame", transitionByBoth},
          {"transition-during-peer-copy", "race", "frame", transitionDuringPeerCopy}};
}

}  // namespace tandem::test::bugs
