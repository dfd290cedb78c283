// Which devices run a command, and with what state.
#include <algorithm>

#include "tests/api/group/group.hpp"

namespace tandem::test {
namespace {

constexpr const char* countInvocations = R"(
  layout(binding = 0) buffer Out { uint count; };
  void main() { atomicAdd(count, 1); })";

constexpr const char* pushedValue = R"(
  layout(push_constant) uniform Constants { uint value; };
  layout(location = 0) out uint color;
  void main() { color = value; })";

constexpr VkCommandBufferInheritanceInfo outsidePasses{
    .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO};

/// The top left pixel on each device.
Words corners(Group& group, const Target& target) {
  return group.each([&](uint32_t device) {
    return static_cast<uint32_t>(
        readPicture(group, target.color(), {.device = device}).at(0, 0)[0]);
  });
}

}  // namespace

TEST_CASE("CMD-1, CMD-2, SUB-1: a command runs where the current and the submit mask meet") {
  Group group{GENERATE(2U, 3U, 4U)};
  for (uint32_t begin = 1; begin <= group.allDevices(); ++begin) {
    const Context::Scope scope{group};
    const uint32_t current = begin & (0 - begin);
    const uint32_t submit = begin * 5 % group.allDevices() + 1;
    const Buffer buffer = group.localBuffer(2);
    const Recorder recorder = [&](VkCommandBuffer commands) {
      fill(commands, buffer, 1, 0);
      vkCmdSetDeviceMask(commands, current);
      fill(commands, buffer, 2, 1);
    };
    group.submit(group.record(recorder, {.deviceMask = begin}), submit);
    CHECK(group.gather(buffer, 0) == group.byMask(begin & submit, 1));
    CHECK(group.gather(buffer, 1) == group.byMask(current & submit, 2));
  }
}

TEST_CASE("CMD-1: a secondary runs where its own mask meets its caller's, and restores nothing") {
  Group group{GENERATE(2U, 3U, 4U)};
  const uint32_t notFirst = group.allDevices() & ~1U;
  const Buffer buffer = group.localBuffer(2);
  VkCommandBuffer secondary = group.record(
      [&](VkCommandBuffer commands) {
        fill(commands, buffer, 1, 0);
        vkCmdSetDeviceMask(commands, 1U << group.last());
      },
      {.deviceMask = notFirst, .inheritance = &outsidePasses});
  group.run([&](VkCommandBuffer commands) {
    vkCmdSetDeviceMask(commands, 3);
    vkCmdExecuteCommands(commands, 1, &secondary);
    fill(commands, buffer, 2, 1);
  });
  CHECK(group.gather(buffer, 0) == group.byMask(2, 1));
  CHECK(group.gather(buffer, 1) == group.byMask(3, 2));
}

TEST_CASE("CMD-3: each device has its own viewport and scissor") {
  Group group{GENERATE(2U, 3U, 4U)};
  const Target target{group, {.colors = {VK_FORMAT_R32_UINT}}};
  // A triangle would reach beyond its viewport but for clipping, so the viewport shows too.
  const Pipeline pipeline = target.pipeline({.fragment = pushedValue});
  target.render([&](VkCommandBuffer commands) {
    for (uint32_t device = 0; device < group.deviceCount(); ++device) {
      vkCmdSetDeviceMask(commands, 1U << device);
      const VkViewport viewport{4.0F * static_cast<float>(device), 0, 8, 32, 0, 1};
      const VkRect2D scissor{{0, static_cast<int32_t>(device)}, {32, 5}};
      vkCmdSetViewport(commands, 0, 1, &viewport);
      vkCmdSetScissor(commands, 0, 1, &scissor);
    }
    vkCmdSetDeviceMask(commands, group.allDevices());
    pipeline.bind(commands);
    pipeline.push(commands, 7U);
    vkCmdDraw(commands, 3, 1, 0, 0);
  });
  for (int device = 0; device < static_cast<int>(group.deviceCount()); ++device) {
    const Picture picture =
        readPicture(group, target.color(), {.device = static_cast<uint32_t>(device)});
    CHECK(differences(picture, [&](int x, int y) {
            return Color{contains({{4 * device, device}, {8, 5}}, x, y) ? 7.0 : 0.0, 0, 0, 1};
          }) == "");
  }
}

TEST_CASE("CMD-3: a device without a viewport draws nothing") {
  Group group{GENERATE(2U, 3U, 4U)};
  const Target target{group, {.colors = {VK_FORMAT_R32_UINT}}};
  const Pipeline pipeline = target.pipeline({.fragment = pushedValue});
  const VkCommandBufferInheritanceInfo inPass{.sType = outsidePasses.sType,
                                              .renderPass = target.subpass().renderPass};
  // The packaged validation layer checks a secondary's masks against an uninitialised pass mask.
  group.allowMessage("00111");
  VkCommandBuffer secondary = group.record(
      [&](VkCommandBuffer commands) {
        vkCmdSetDeviceMask(commands, group.allDevices() & ~1U);
        setViewport(commands, target.area());
        vkCmdSetDeviceMask(commands, group.allDevices());
        pipeline.bind(commands);
        pipeline.push(commands, 7U);
        vkCmdDraw(commands, 3, 1, 0, 0);
      },
      {.inheritance = &inPass});
  group.run([&](VkCommandBuffer commands) {
    target.begin(commands, {.contents = VK_SUBPASS_CONTENTS_SECONDARY_COMMAND_BUFFERS});
    vkCmdExecuteCommands(commands, 1, &secondary);
    vkCmdEndRenderPass(commands);
  });
  CHECK(corners(group, target) == group.byMask(1, 0, 7));
  CHECK(std::ranges::count(group.takeIds(), "Tandem-state-mask") == 1);
}

TEST_CASE("CMD-4: other state is shared, and its last write wins") {
  Group group{GENERATE(2U, 3U, 4U)};
  const Target target{group, {.colors = {VK_FORMAT_R32_UINT}}};
  const Pipeline pipeline = target.pipeline({.fragment = pushedValue});
  const auto drawAfterNarrowWrite = [&](uint32_t drawMask) {
    target.render([&](VkCommandBuffer commands) {
      pipeline.bind(commands);
      pipeline.push(commands, 1U);
      vkCmdSetDeviceMask(commands, 2);
      pipeline.push(commands, 2U);
      vkCmdSetDeviceMask(commands, drawMask);
      vkCmdDraw(commands, 3, 1, 0, 0);
    });
    CHECK(corners(group, target) == group.byMask(drawMask, 2));
  };
  drawAfterNarrowWrite(2);
  CHECK(group.takeIds().empty());
  drawAfterNarrowWrite(3);
  CHECK(group.takeIds() == Ids{"Tandem-state-mask"});
}

TEST_CASE("CMD-4: only state that a shader uses must have been set for its device") {
  const auto [reads, missed] = GENERATE(table<std::string, std::string>({
      {"six[5] + six[first[0]]", ""},
      {"six[0] + seventh", "(bytes 28 to 31 of the push constants)"},
      {"first[six[0] & 0u] + tail[six[1] & 1u]", "(bytes 32 to 39 of the push constants)"},
      {"word", "(descriptor set 0)"},
  }));
  CAPTURE(reads);
  Group group{2};
  const Pipeline pipeline = makeComputePipeline(group, {R"(
    layout(push_constant) uniform P { uint first[1], six[6], seventh, tail[2]; };
    layout(binding = 0) buffer B { uint word; };
    shared uint kept;
    void main() { kept = )" + reads + "; }",
                                                        {storageBuffer(group.localBuffer())}});
  group.run([&](VkCommandBuffer commands) {
    vkCmdBindPipeline(commands, pipeline.point, pipeline.handle);
    vkCmdSetDeviceMask(commands, 2);
    pipeline.descriptors.bind(commands, pipeline.point);
    pipeline.push(commands, std::array<uint32_t, 10>{});
    vkCmdSetDeviceMask(commands, 1);
    pipeline.push(commands, std::array<uint32_t, 7>{});
    vkCmdDispatch(commands, 1, 1, 1);
  });
  const std::vector<Message> messages = group.takeMessages();
  REQUIRE(messages.size() == (missed.empty() ? 0 : 1));
  for (const Message& message : messages) CHECK(contains(message.text, missed));
}

TEST_CASE("SUB-2, SUB-3: the two forms of submission have different defaults") {
  Group group{GENERATE(2U, 3U, 4U)};
  const Buffer buffer = group.localBuffer();
  const auto fillWith = [&](uint32_t value) {
    return group.record([&](VkCommandBuffer commands) { fill(commands, buffer, value); });
  };
  const auto submit = [&](uint32_t value, std::optional<uint32_t> mask) {
    VkCommandBuffer commands = fillWith(value);
    const VkDeviceGroupSubmitInfo masks{.sType = VK_STRUCTURE_TYPE_DEVICE_GROUP_SUBMIT_INFO,
                                        .commandBufferCount = 1,
                                        .pCommandBufferDeviceMasks = mask ? &*mask : nullptr};
    const VkSubmitInfo info{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                            .pNext = mask ? &masks : nullptr,
                            .commandBufferCount = 1,
                            .pCommandBuffers = &commands};
    require(vkQueueSubmit(group.queue(), 1, &info, VK_NULL_HANDLE));
    group.finish();
  };
  submit(1, {});
  CHECK(group.gather(buffer) == group.byMask(1, 1));
  submit(2, 0);
  CHECK(group.gather(buffer) == group.byMask(1, 1));
  group.start({.commands = fillWith(3), .deviceMask = 0});
  CHECK(group.gather(buffer) == group.byMask(0, 0, 3));
  group.start({.commands = fillWith(4), .deviceMask = 2});
  CHECK(group.gather(buffer) == group.byMask(2, 4, 3));
}

TEST_CASE("each device reads indirect arguments from its own instance") {
  Group group{GENERATE(2U, 3U, 4U)};
  const Words counts = group.each([](uint32_t device) { return device * 3; });
  const Buffer arguments = upload(group, Words{0, 1, 1, 0}, {.memory = {.deviceLocal = true}});
  const Buffer total = group.localBuffer();
  group.scatter(arguments, counts);
  const Pipeline pipeline =
      makeComputePipeline(group, {.shader = countInvocations, .bindings = {storageBuffer(total)}});
  group.run([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    vkCmdDispatchIndirect(commands, arguments.handle, 0);
  });
  CHECK(group.gather(total) == counts);

  writeBuffer(group, arguments, reinterpreted<uint8_t>(Words{0, 1, 0, 0}));
  group.scatter(arguments, group.byMask(2, 3));
  const Target target{group, {.colors = {VK_FORMAT_R32_UINT}}};
  const Pipeline drawing = target.pipeline({.fragment = pushedValue});
  target.render([&](VkCommandBuffer commands) {
    drawing.bind(commands);
    drawing.push(commands, 7U);
    vkCmdDrawIndirect(commands, arguments.handle, 0, 1, 0);
  });
  CHECK(corners(group, target) == group.byMask(2, 7));
}

TEST_CASE("conditional rendering asks each device's instance, and never affects the mask") {
  Group group{GENERATE(2U, 3U, 4U)};
  const bool inverted = GENERATE(false, true);
  const Buffer predicate = group.localBuffer(1, VK_BUFFER_USAGE_CONDITIONAL_RENDERING_BIT_EXT);
  group.scatter(predicate, group.byMask(2, 1));
  const Buffer total = group.localBuffer(2);
  const Pipeline pipeline =
      makeComputePipeline(group, {.shader = countInvocations, .bindings = {storageBuffer(total)}});
  const VkConditionalRenderingBeginInfoEXT condition{
      .sType = VK_STRUCTURE_TYPE_CONDITIONAL_RENDERING_BEGIN_INFO_EXT,
      .buffer = predicate.handle,
      .flags =
          inverted ? VkConditionalRenderingFlagsEXT{VK_CONDITIONAL_RENDERING_INVERTED_BIT_EXT} : 0};
  group.run([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    group.function<PFN_vkCmdBeginConditionalRenderingEXT>("vkCmdBeginConditionalRenderingEXT")(
        commands, &condition);
    vkCmdDispatch(commands, 10, 1, 1);
    vkCmdSetDeviceMask(commands, 1);
    fill(commands, total, 5, 1);
    vkCmdSetDeviceMask(commands, group.allDevices());
    group.function<PFN_vkCmdEndConditionalRenderingEXT>("vkCmdEndConditionalRenderingEXT")(
        commands);
    barrier(commands);
    vkCmdDispatch(commands, 1, 1, 1);
  });
  CHECK(group.gather(total, 0) == (inverted ? group.byMask(2, 1, 11) : group.byMask(2, 11, 1)));
  CHECK(group.gather(total, 1) == group.byMask(1, 5));
}

TEST_CASE("SH-2: the view index can come from the device, while the layer stays the view's") {
  Group group{GENERATE(2U, 3U, 4U)};
  const Target target{group, {.colors = {VK_FORMAT_R32_UINT}, .layers = 2, .viewMask = 2}};
  target.draw({.fragment = R"(#extension GL_EXT_multiview : require
                 layout(location = 0) out uint color;
                 void main() { color = 10 + gl_ViewIndex; })",
               .flags = VK_PIPELINE_CREATE_VIEW_INDEX_FROM_DEVICE_INDEX_BIT});
  for (uint32_t device = 0; device < group.deviceCount(); ++device) {
    const Picture picture = readPicture(group, target.color(), {.device = device});
    CHECK(picture.at(3, 3, 1)[0] == 10 + device);
    CHECK(picture.at(3, 3, 0)[0] == 0xdec020e0 + device * 0x01010101);
  }
}

TEST_CASE("SH-3, SH-4: a dispatch is split by its base, and atomics stay on their device") {
  Group group{GENERATE(2U, 3U, 4U)};
  const Buffer buffer = group.localBuffer(2);
  const Pipeline pipeline =
      makeComputePipeline(group, {.shader = R"(
      layout(binding = 0) buffer Out { uint groups; uint count; };
      void main() { atomicOr(groups, 1u << gl_WorkGroupID.y); atomicAdd(count, 1); })",
                                  .bindings = {storageBuffer(buffer)},
                                  .flags = VK_PIPELINE_CREATE_DISPATCH_BASE_BIT});
  group.run([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    for (uint32_t device = 0; device < group.deviceCount(); ++device) {
      vkCmdSetDeviceMask(commands, 1U << device);
      vkCmdDispatchBase(commands, 0, 3 * device, 0, 50, 3, 1);
    }
  });
  CHECK(group.gather(buffer, 0) == group.each([](uint32_t device) { return 7U << (3 * device); }));
  CHECK(group.gather(buffer, 1) == group.byMask(0, 0, 150));
}

}  // namespace tandem::test
