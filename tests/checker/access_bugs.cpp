// Reaching for what a device may not have: a peer's memory, pixels outside its area, state that was
// set for another, bytes beyond a buffer.
#include "tests/checker/lab.hpp"

namespace tandem::test::bugs {
namespace {

/// Device 0 pulls, though only pushing is promised.
void pullByCopy(Lab& lab, bool fixed) {
  const Buffer results = lab.localBuffer(64);
  const Buffer gathered = lab.buffer("gathered");
  const Buffer source = lab.peer("results on device 1", results, 1);
  const Buffer target = lab.peer("gathered on device 0", gathered, 0);
  lab.run([&](VkCommandBuffer commands) {
    if (fixed)
      copy(commands, second, results, target);
    else
      copy(commands, first, source, gathered);
  });
}

/// A table is kept on device 0 alone to save memory, and shaders on both read it.
void shaderReadsPeer(Lab& lab, bool fixed) {
  const Buffer table = lab.localBuffer(64);
  const Pipeline lookUp = lab.kernel(
      "look up", {fixed ? table : lab.peer("table on device 0", table, 0), lab.buffer("results")},
      "b1[i] = b0[63 - i];");
  lab.run([&](VkCommandBuffer commands) { dispatch(commands, lookUp, both); });
}

/// A fill is no copy.
void fillOfPeer(Lab& lab, bool fixed) {
  const Buffer inbox = lab.peer("inbox of device 0", lab.buffer("inbox"), 0);
  lab.run([&](VkCommandBuffer commands) { fillAll(commands, fixed ? first : second, inbox, 0); });
}

/// The sender readies the target of its copy itself.
void layoutOfPeer(Lab& lab, bool fixed) {
  const Image target = lab.peer("frame on device 0", lab.image("frame"), 0);
  makeGeneral(lab, target, VK_IMAGE_LAYOUT_UNDEFINED, fixed ? first : second);
}

/// Scratch memory is allocated for one device, and a dispatch runs on both.
void instanceNeverAllocated(Lab& lab, bool fixed) {
  const Buffer scratch = lab.buffer("scratch", 64, {.memory = {.deviceMask = first}});
  const Pipeline work = lab.kernel("work", {scratch}, "b0[i] = i;");
  lab.run([&](VkCommandBuffer commands) { dispatch(commands, work, fixed ? first : both); });
}

/// The areas are split, but the scissor is the whole frame. That is fine for a draw that stays
/// inside.
void scissorOfWholeFrame(Lab& lab, bool fixed) {
  const Target frame = lab.target(lab.image("frame"));
  const Pipeline draw = frame.pipeline(
      {.vertex =
           std::string{
               "#extension GL_EXT_device_group : require\n"
               "void main() { gl_Position = vec4(gl_DeviceIndex - 1 + (gl_VertexIndex == 1 ? "} +
           (fixed ? "1.0" : "1.5") + " : 0.0), gl_VertexIndex == 2 ? 1 : -1, 0, 1); }",
       .fragment = gradient});
  const std::vector areas{leftHalf, rightHalf};
  const VkDeviceGroupRenderPassBeginInfo devices = onDevices(both, areas);
  lab.run([&](VkCommandBuffer commands) {
    frame.begin(commands, {.next = &devices});
    draw.bind(commands);
    vkCmdDraw(commands, 3, 1, 0, 0);
    vkCmdEndRenderPass(commands);
  });
}

/// Each eye has an area of its own, but they share a scissor.
void scissorOfBothViews(Lab& lab, bool fixed) {
  const Target eyes = lab.target(lab.image("eyes", {.layers = 2}), {.layers = 2, .viewMask = 0b11});
  const Pipeline draw = eyes.pipeline({.fragment = gradient});
  const std::vector<VkRect2D> areas{{{0, 0}, {48, 32}}, {{16, 0}, {48, 32}}};
  const auto views = inViews(areas);
  lab.run([&](VkCommandBuffer commands) {
    eyes.begin(commands, {.next = &views});
    const VkRect2D shared{{16, 0}, {32, 32}};
    if (fixed) vkCmdSetScissor(commands, 0, 1, &shared);
    draw.bind(commands);
    vkCmdDraw(commands, 3, 1, 0, 0);
    vkCmdEndRenderPass(commands);
  });
}

/// Push constants are not per device, though they can be set under a mask.
void constantsForEachDevice(Lab& lab, bool fixed) {
  const Pipeline work =
      makeComputePipeline(lab, {.shader = "layout(push_constant) uniform P { uint start; }; "
                                          "layout(binding = 0) buffer B { uint words[]; };"
                                          "void main() { words[start] = 1; }",
                                .bindings = {storageBuffer(lab.buffer("results"))}});
  lab.run([&](VkCommandBuffer commands) {
    lab.setName(VK_OBJECT_TYPE_COMMAND_BUFFER, commands, "simulation");
    work.bind(commands);
    for (uint32_t device = 0; device < 2; ++device) {
      vkCmdSetDeviceMask(commands, 1U << device);
      work.push(commands, device * 32);
      if (fixed) vkCmdDispatch(commands, 1, 1, 1);
    }
    vkCmdSetDeviceMask(commands, both);
    if (!fixed) vkCmdDispatch(commands, 1, 1, 1);
  });
}

/// The pipeline is bound while the mask is still that of the last scissor.
void pipelineUnderNarrowMask(Lab& lab, bool fixed) {
  const Target frame = lab.target(lab.image("frame"));
  const Pipeline draw = frame.pipeline({.fragment = gradient});
  lab.run([&](VkCommandBuffer commands) {
    lab.setName(VK_OBJECT_TYPE_COMMAND_BUFFER, commands, "scene");
    frame.begin(commands);
    vkCmdSetDeviceMask(commands, second);
    vkCmdSetScissor(commands, 0, 1, &rightHalf);
    if (fixed) vkCmdSetDeviceMask(commands, both);
    draw.bind(commands);
    vkCmdSetDeviceMask(commands, both);
    vkCmdDraw(commands, 3, 1, 0, 0);
    vkCmdEndRenderPass(commands);
  });
}

/// A device's index is taken for its mask.
void indexAsMask(Lab& lab, bool fixed) {
  lab.run([&](VkCommandBuffer commands) {
    lab.setName(VK_OBJECT_TYPE_COMMAND_BUFFER, commands, "frame");
    for (uint32_t device = 0; device < 2; ++device)
      vkCmdSetDeviceMask(commands, fixed ? 1U << device : device);
  });
}

/// Each device has a buffer for its half, but the dispatch base counts from the whole.
void baseBeyondBuffer(Lab& lab, bool fixed) {
  const Pipeline work = lab.kernel("work", {lab.buffer("half of the results", 32)},
                                   fixed ? "b0[i % 32] = i;" : "b0[i] = i;");
  lab.run([&](VkCommandBuffer commands) {
    dispatch(commands, work, first, 0, 32);
    dispatch(commands, work, second, 32, 32);
  });
}

/// A table in shared memory has room for one device's workgroups, and is indexed by all.
void baseBeyondSharedMemory(Lab& lab, bool fixed) {
  const Pipeline work = makeComputePipeline(
      lab,
      {.shader = std::string{"shared uint rows[32][64]; layout(binding = 0) buffer B { uint sum; };"
                             "void main() { uint row = gl_WorkGroupID.x"} +
                 (fixed ? " % 32" : "") + "; rows[row][0] = row; barrier(); sum = rows[row][0]; }",
       .bindings = {storageBuffer(lab.buffer("sum"))},
       .flags = VK_PIPELINE_CREATE_DISPATCH_BASE_BIT});
  lab.run([&](VkCommandBuffer commands) { dispatch(commands, work, second, 60'000, 1); });
}

/// A list is linked by device addresses, and its end is not marked.
void wildAddress(Lab& lab, bool fixed) {
  const Buffer list = lab.buffer("list", 2,
                                 {.memory = {.flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT},
                                  .extraUsage = VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT});
  const VkBufferDeviceAddressInfo info{.sType = VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO,
                                       .buffer = list.handle};
  const VkDeviceAddress head = lab.function<PFN_vkGetBufferDeviceAddress>(
      "vkGetBufferDeviceAddressKHR")(lab.device(), &info);
  const Pipeline walk = makeComputePipeline(lab, {.shader = R"(
    #extension GL_EXT_buffer_reference : require
    #extension GL_EXT_buffer_reference_uvec2 : require
    layout(buffer_reference) buffer Node { uvec2 next; };
    layout(push_constant) uniform P { uvec2 head; };
    void main() {
      uvec2 at = head;
      while (at != uvec2(0) && Node(at).next != uvec2(0)) at = Node(at).next;
      Node(at).next = uvec2(0);
    })"});
  lab.run([&](VkCommandBuffer commands) {
    fillAll(commands, both, list, fixed ? 0 : 0xcdcdcdc0);
    walk.push(commands, head);
    dispatch(commands, walk, both, 0, 1);
  });
}

}  // namespace

std::vector<Bug> accessBugs() {
  constexpr const char* minimal = "--profile=minimal";
  return {{"pull-by-copy", "peer-access", "results on device 1", pullByCopy, minimal},
          {"shader-reads-peer", "peer-access", "table on device 0", shaderReadsPeer, minimal},
          {"fill-of-peer", "peer-access", "inbox of device 0", fillOfPeer, minimal},
          {"layout-of-peer", "peer-access", "frame on device 0", layoutOfPeer, minimal},
          {"instance-never-allocated", "peer-access", "scratch", instanceNeverAllocated},
          {"scissor-of-whole-frame", "outside-area", "frame", scissorOfWholeFrame},
          {"scissor-of-both-views",
           "outside-area",
           "eyes",
           scissorOfBothViews,
           "",
           {.perViewAreas = true}},
          {"constants-for-each-device", "state-mask", "simulation", constantsForEachDevice},
          {"pipeline-under-narrow-mask", "state-mask", "scene", pipelineUnderNarrowMask},
          {"index-as-mask", "usage", "frame", indexAsMask},
          {"base-beyond-buffer", "out-of-bounds", "half of the results", baseBeyondBuffer},
          {"base-beyond-shared-memory", "out-of-bounds", "", baseBeyondSharedMemory},
          {"wild-address", "out-of-bounds", "", wildAddress}};
}

}  // namespace tandem::test::bugs
