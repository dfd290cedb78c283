// Barriers and events that are missing, or that name the wrong stages, accesses or range.
#include "tests/checker/commands.hpp"

namespace tandem::test::bugs {
namespace {

/// Dispatches are taken to run one after the other.
void noBarrier(Lab& lab, bool fixed) {
  const TwoKernels kernels{lab, "densities"};
  lab.run([&](VkCommandBuffer commands) {
    launch(commands, kernels.produce);
    if (fixed) memoryBarrier(commands, computeWrite, computeRead);
    launch(commands, kernels.consume);
  });
}

/// A mesh is drawn right after its upload, on each of two devices.
void drawAfterUpload(Lab& lab, bool fixed) {
  const Buffer staging = lab.hostBuffer("staging");
  const Buffer mesh = lab.buffer("mesh");
  const Pass pass{lab, lab.image("frame"), {.pipeline = fromVertexBuffer()}};
  lab.run([&](VkCommandBuffer commands) {
    copyBytes(commands, staging, mesh);
    if (fixed) memoryBarrier(commands, transferWrite, attributeRead);
    bindVertices(commands, mesh);
    pass.draw(commands);
  });
}

/// The barrier has the right stages, but no memory barrier in it.
void executionBarrierOnly(Lab& lab, bool fixed) {
  const TwoKernels kernels{lab, "densities"};
  lab.run([&](VkCommandBuffer commands) {
    launch(commands, kernels.produce);
    memoryBarrier(commands, fixed ? computeWrite : stagesOf(computeWrite),
                  fixed ? computeRead : stagesOf(computeRead));
    launch(commands, kernels.consume);
  });
}

/// A kernel has replaced an upload, and the barrier still waits for the transfer.
void wrongSourceStage(Lab& lab, bool fixed) {
  const TwoKernels kernels{lab, "weights"};
  lab.run([&](VkCommandBuffer commands) {
    launch(commands, kernels.produce);
    memoryBarrier(commands, fixed ? computeWrite : transferWrite, computeRead);
    launch(commands, kernels.consume);
  });
}

/// The access masks have changed places.
void swappedAccesses(Lab& lab, bool fixed) {
  const TwoKernels kernels{lab, "weights"};
  lab.run([&](VkCommandBuffer commands) {
    launch(commands, kernels.produce);
    memoryBarrier(commands, fixed ? computeWrite : computeRead, fixed ? computeRead : computeWrite);
    launch(commands, kernels.consume);
  });
}

/// The arguments of an indirect dispatch are read before the compute stage.
void argumentsAsShaderRead(Lab& lab, bool fixed) {
  const Buffer arguments = lab.zeros("group counts", 3);
  const Pipeline count = lab.kernel("count", {arguments}, "b0[i] = 1;");
  const Pipeline work = lab.kernel("work", {lab.buffer("results")}, "b0[i] = i;");
  constexpr Masks indirectRead{VK_PIPELINE_STAGE_DRAW_INDIRECT_BIT,
                               VK_ACCESS_INDIRECT_COMMAND_READ_BIT};
  lab.run([&](VkCommandBuffer commands) {
    launch(commands, count, 3);
    memoryBarrier(commands, computeWrite, fixed ? indirectRead : computeRead);
    work.bind(commands);
    vkCmdDispatchIndirect(commands, arguments.handle, 0);
  });
}

/// Updates a uniform buffer that one stage of a draw reads, with a barrier to `stage` between.
void updateUniforms(Lab& lab, GraphicsOptions options, VkPipelineStageFlags stage) {
  const Buffer uniforms = lab.zeros("uniforms", 4);
  options.bindings = {uniformBuffer(uniforms)};
  const Pass pass{lab, lab.image("frame"), {.pipeline = options}};
  lab.run([&](VkCommandBuffer commands) {
    fillWords(commands, uniforms, 0x3f800000);
    memoryBarrier(commands, transferWrite, {stage, VK_ACCESS_UNIFORM_READ_BIT});
    pass.draw(commands);
  });
}

/// The vertex shader has begun to use uniforms that were the fragment shader's.
void targetStageTooLate(Lab& lab, bool fixed) {
  updateUniforms(
      lab,
      {.vertex =
           "layout(binding = 0) uniform U { vec4 place; }; void main() { gl_Position = place; }"},
      fixed ? VK_PIPELINE_STAGE_VERTEX_SHADER_BIT : VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT);
}

/// Later stages wait too, but writes become visible only to the stages that are named.
void visibleToEarlierStage(Lab& lab, bool fixed) {
  updateUniforms(
      lab,
      {.fragment = "layout(binding = 0) uniform U { vec4 tint; }; layout(location = 0) out vec4 "
                   "color; void main() { color = tint; }"},
      fixed ? VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT : VK_PIPELINE_STAGE_VERTEX_SHADER_BIT);
}

/// The barrier for vertices is used for indices too.
void indicesAsAttributes(Lab& lab, bool fixed) {
  const Buffer indices = lab.zeros("indices", 3);
  const Pipeline cull = lab.kernel("cull", {indices}, "b0[i] = i;");
  const Pass pass{lab, lab.image("frame")};
  constexpr Masks indexRead{VK_PIPELINE_STAGE_VERTEX_INPUT_BIT, VK_ACCESS_INDEX_READ_BIT};
  lab.run([&](VkCommandBuffer commands) {
    launch(commands, cull, 3);
    bufferBarrier(commands, indices, computeWrite, fixed ? indexRead : attributeRead);
    pass.begin(commands);
    vkCmdBindIndexBuffer(commands, indices.handle, 0, VK_INDEX_TYPE_UINT32);
    vkCmdDrawIndexed(commands, 3, 1, 0, 0, 0);
    vkCmdEndRenderPass(commands);
  });
}

/// Two buffers take turns, but the barrier always names the same one.
void barrierOfOtherBuffer(Lab& lab, bool fixed) {
  const std::array buffers{lab.zeros("ping"), lab.zeros("pong")};
  const std::array steps{lab.kernel("to ping", {buffers[0], buffers[1]}, "b0[i] = b1[i] + 1;"),
                         lab.kernel("to pong", {buffers[1], buffers[0]}, "b0[i] = b1[i] + 1;")};
  lab.run([&](VkCommandBuffer commands) {
    for (uint32_t step = 0; step < 3; ++step) {
      launch(commands, steps.at(step % 2));
      bufferBarrier(commands, buffers.at(fixed ? step % 2 : 0), computeWrite, computeRead);
    }
  });
}

/// The barrier's size counts elements, not bytes.
void barrierSizeInWords(Lab& lab, bool fixed) {
  const TwoKernels kernels{lab, "prefix sums"};
  lab.run([&](VkCommandBuffer commands) {
    launch(commands, kernels.produce);
    bufferBarrier(commands, kernels.data, computeWrite, computeRead, {}, fixed ? 256 : 64);
    launch(commands, kernels.consume);
  });
}

/// The loop that makes mipmaps never moves its barrier on to the next level.
void barrierOfOtherLevel(Lab& lab, bool fixed) {
  const Image bark = lab.image("bark", {.levels = 3});
  lab.run([&](VkCommandBuffer commands) {
    clearImage(commands, bark);
    for (uint32_t level = 0; level < 2; ++level) {
      imageBarrier(commands, bark, transferWrite, transferRead, {.level = fixed ? level : 0});
      halve(commands, bark, level);
    }
  });
}

/// The next step's input is written while this step may still read it. Execution order is enough.
void overwriteWhileRead(Lab& lab, bool fixed) {
  const TwoKernels kernels{lab, "input"};
  lab.run([&](VkCommandBuffer commands) {
    launch(commands, kernels.consume);
    if (fixed) memoryBarrier(commands, stagesOf(computeRead), stagesOf(transferWrite));
    fillWords(commands, kernels.data, 5);
  });
}

/// From the top of the pipe to its bottom sounds like everything, and is nothing.
void topToBottom(Lab& lab, bool fixed) {
  const TwoKernels kernels{lab, "input"};
  lab.run([&](VkCommandBuffer commands) {
    launch(commands, kernels.consume);
    memoryBarrier(commands, fixed ? bottomOfPipe : topOfPipe, fixed ? topOfPipe : bottomOfPipe);
    launch(commands, kernels.produce);
  });
}

/// Atomics need no order among themselves, but they do after the fill that resets them.
void countersResetLate(Lab& lab, bool fixed) {
  const Buffer bins = lab.zeros("histogram");
  const Pipeline count = lab.kernel("count", {bins}, "atomicAdd(b0[i % 8], 1);");
  lab.run([&](VkCommandBuffer commands) {
    fillWords(commands, bins, 0);
    if (fixed)
      memoryBarrier(commands, transferWrite,
                    {computeRead.stages, computeRead.accesses | computeWrite.accesses});
    launch(commands, count);
    launch(commands, count);
  });
}

/// A table is filled with a default, and its first entries are then uploaded.
void patchOverFill(Lab& lab, bool fixed) {
  const Buffer table = lab.buffer("table");
  const Buffer entries = lab.hostBuffer("entries", 8);
  lab.run([&](VkCommandBuffer commands) {
    fillWords(commands, table, ~0U);
    if (fixed) memoryBarrier(commands, transferWrite, transferWrite);
    copyBytes(commands, entries, table);
  });
}

/// Two parts of an engine each clear the same buffer. The bytes are the same either way.
void clearedTwice(Lab& lab, bool fixed) {
  const Buffer counters = lab.buffer("counters");
  lab.run([&](VkCommandBuffer commands) {
    fillWords(commands, counters, 0);
    if (!fixed) fillWords(commands, counters, 0);
  });
}

/// One barrier makes the writes available and another makes them visible, but they share no stage.
void brokenChain(Lab& lab, bool fixed) {
  const TwoKernels kernels{lab, "lights"};
  lab.run([&](VkCommandBuffer commands) {
    launch(commands, kernels.produce);
    memoryBarrier(commands, computeWrite, stagesOf(transferRead));
    memoryBarrier(commands, stagesOf(fixed ? transferRead : fragmentRead), computeRead);
    launch(commands, kernels.consume);
  });
}

/// A frame graph gives a finished pass's memory to the next, with no barrier for the reuse.
void aliasReusedEarly(Lab& lab, bool fixed) {
  const TwoKernels kernels{lab, "transient"};
  const Buffer next = lab.buffer("transient", 64, {.alias = kernels.data.memory});
  lab.run([&](VkCommandBuffer commands) {
    launch(commands, kernels.produce);
    memoryBarrier(commands, computeWrite, computeRead);
    launch(commands, kernels.consume);
    if (fixed) memoryBarrier(commands, computeWrite, transferWrite);
    fillWords(commands, next, 0);
  });
}

/// With the finer stages of synchronization2, a blit is no copy.
void copyStageForBlit(Lab& lab, bool fixed) {
  const Image bark = lab.image("bark", {.levels = 2});
  const VkMemoryBarrier2 memory{VK_STRUCTURE_TYPE_MEMORY_BARRIER_2,
                                nullptr,
                                VK_PIPELINE_STAGE_2_CLEAR_BIT,
                                VK_ACCESS_2_TRANSFER_WRITE_BIT,
                                fixed ? VK_PIPELINE_STAGE_2_BLIT_BIT : VK_PIPELINE_STAGE_2_COPY_BIT,
                                VK_ACCESS_2_TRANSFER_READ_BIT};
  const VkDependencyInfo info{.sType = VK_STRUCTURE_TYPE_DEPENDENCY_INFO,
                              .memoryBarrierCount = 1,
                              .pMemoryBarriers = &memory};
  lab.run([&](VkCommandBuffer commands) {
    clearImage(commands, bark);
    lab.function<PFN_vkCmdPipelineBarrier2>("vkCmdPipelineBarrier2KHR")(commands, &info);
    halve(commands, bark, 0);
  });
}

/// Device 1 copies into device 0's memory, which reads it after a group barrier with these masks.
void pushAndUse(Lab& lab, Masks from, Masks to) {
  const TwoKernels kernels{lab, "gathered"};
  const Buffer onFirst = lab.peer("gathered", kernels.data, 0);
  const Buffer results = lab.zeros("results of device 1");
  lab.run([&](VkCommandBuffer commands) {
    vkCmdSetDeviceMask(commands, second);
    copyBytes(commands, results, onFirst);
    vkCmdSetDeviceMask(commands, both);
    memoryBarrier(commands, from, to, VK_DEPENDENCY_DEVICE_GROUP_BIT);
    vkCmdSetDeviceMask(commands, first);
    launch(commands, kernels.consume);
  });
}

/// The devices meet, but nothing makes the copy's writes available.
void groupBarrierWithoutAccess(Lab& lab, bool fixed) {
  pushAndUse(lab, fixed ? transferWrite : stagesOf(transferWrite), computeRead);
}

/// The barrier names the kernel that made the results, not the copy that sends them.
void groupBarrierOfWrongStage(Lab& lab, bool fixed) {
  pushAndUse(lab, fixed ? transferWrite : computeWrite, computeRead);
}

void waitForEvent(VkCommandBuffer commands, VkEvent event, Masks from, Masks to) {
  const VkMemoryBarrier memory{VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, from.accesses,
                               to.accesses};
  vkCmdWaitEvents(commands, 1, &event, from.stages, to.stages, 1, &memory, 0, nullptr, 0, nullptr);
}

/// An event covers the commands before it is set, not those before the wait.
void eventSetTooEarly(Lab& lab, bool fixed) {
  const TwoKernels kernels{lab, "particles"};
  VkEvent done = lab.makeEvent();
  lab.run([&](VkCommandBuffer commands) {
    if (!fixed) vkCmdSetEvent(commands, done, computeWrite.stages);
    launch(commands, kernels.produce);
    if (fixed) vkCmdSetEvent(commands, done, computeWrite.stages);
    waitForEvent(commands, done, computeWrite, computeRead);
    launch(commands, kernels.consume);
  });
}

/// The event is set after the compute stage, but the data comes from a fill.
void eventOfWrongStage(Lab& lab, bool fixed) {
  const TwoKernels kernels{lab, "particles"};
  VkEvent done = lab.makeEvent();
  const Masks source = fixed ? transferWrite : computeWrite;
  lab.run([&](VkCommandBuffer commands) {
    fillWords(commands, kernels.data, 3);
    vkCmdSetEvent(commands, done, source.stages);
    waitForEvent(commands, done, source, computeRead);
    launch(commands, kernels.consume);
  });
}

/// Each frame sets an event of its own, but the wait is always for that of the first.
void eventOfLastFrame(Lab& lab, bool fixed) {
  const TwoKernels kernels{lab, "particles"};
  const std::array events{lab.makeEvent(), lab.makeEvent()};
  for (uint32_t frame = 0; frame < 2; ++frame) {
    lab.run([&](VkCommandBuffer commands) {
      launch(commands, kernels.produce);
      vkCmdSetEvent(commands, events.at(frame), computeWrite.stages);
      waitForEvent(commands, events.at(fixed ? frame : 0), computeWrite, computeRead);
      launch(commands, kernels.consume);
    });
  }
}

/// The wait for an event has no memory barrier.
void eventWithoutAccess(Lab& lab, bool fixed) {
  const TwoKernels kernels{lab, "particles"};
  VkEvent done = lab.makeEvent();
  lab.run([&](VkCommandBuffer commands) {
    launch(commands, kernels.produce);
    vkCmdSetEvent(commands, done, computeWrite.stages);
    waitForEvent(commands, done, fixed ? computeWrite : stagesOf(computeWrite),
                 fixed ? computeRead : stagesOf(computeRead));
    launch(commands, kernels.consume);
  });
}

}  // namespace

std::vector<Bug> barrierBugs() {
  const GroupOptions one = oneDevice();
  return {{"no-barrier", "race", "densities", noBarrier, "", one},
          {"draw-after-upload", "race", "mesh", drawAfterUpload},
          {"execution-barrier-only", "race", "densities", executionBarrierOnly, "", one},
          {"wrong-source-stage", "race", "weights", wrongSourceStage, "", one},
          {"swapped-accesses", "race", "weights", swappedAccesses},
          {"arguments-as-shader-read", "race", "group counts", argumentsAsShaderRead, "", one},
          {"target-stage-too-late", "race", "uniforms", targetStageTooLate, "", one},
          {"visible-to-earlier-stage", "race", "uniforms", visibleToEarlierStage, "", one},
          {"indices-as-attributes", "race", "indices", indicesAsAttributes, "", one},
          {"barrier-of-other-buffer", "race", "pong", barrierOfOtherBuffer, "", one},
          {"barrier-size-in-words", "race", "prefix sums", barrierSizeInWords, "", one},
          {"barrier-of-other-level", "race", "bark", barrierOfOtherLevel, "", one},
          {"overwrite-while-read", "race", "input", overwriteWhileRead, "", one},
          {"top-to-bottom", "race", "input", topToBottom, "", one},
          {"counters-reset-late", "race", "histogram", countersResetLate, "", one},
          {"patch-over-fill", "race", "table", patchOverFill, "", one},
          {"cleared-twice", "race", "counters", clearedTwice, "", one, true},
          {"broken-chain", "race", "lights", brokenChain, "", one},
          {"alias-reused-early", "race", "transient", aliasReusedEarly, "", one},
          {"copy-stage-for-blit", "race", "bark", copyStageForBlit, "", one},
          {"group-barrier-without-access", "race", "gathered", groupBarrierWithoutAccess},
          {"group-barrier-of-wrong-stage", "race", "gathered", groupBarrierOfWrongStage},
          {"event-set-too-early", "race", "particles", eventSetTooEarly, "", one},
          {"event-of-wrong-stage", "race", "particles", eventOfWrongStage, "", one},
          {"event-of-last-frame", "race", "particles", eventOfLastFrame, "", one},
          {"event-without-access", "race", "particles", eventWithoutAccess, "", one}};
}

}  // namespace tandem::test::bugs
