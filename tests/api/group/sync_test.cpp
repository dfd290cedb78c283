// Where devices meet, and where they do not. A device is held back by a wait for a semaphore that
// the host signals, so that no test depends on timing.
#include <algorithm>
#include <chrono>
#include <ctime>
#include <thread>

#include "tests/api/group/group.hpp"

namespace tandem::test {
namespace {

constexpr VkPipelineStageFlags anyStage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;

/// Bound to the instance of one device on all of them.
Buffer instanceOf(Group& group, const Buffer& buffer, uint32_t owner) {
  return makeBuffer(group, buffer.bytes,
                    {.alias = buffer.memory, .deviceIndices = Words(group.deviceCount(), owner)});
}

std::vector<uint64_t> results(Group& group, VkQueryPool pool, uint32_t count) {
  std::vector<uint64_t> values(count);
  require(vkGetQueryPoolResults(group.device(), pool, 0, count, count * sizeof(uint64_t),
                                values.data(), sizeof(uint64_t),
                                VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT));
  return values;
}

// The packaged validation layer follows a queue as one timeline, and stalls in a host wait for
// work that was submitted after a wait that is still pending.
constexpr GroupOptions outOfOrder{.validate = false};

}  // namespace

TEST_CASE("SYN-1, SYN-2: a wait holds up one device, and a fence awaits them all") {
  Group group{GENERATE(2U, 3U, 4U), outOfOrder};
  const Buffer marks = makeBuffer(group, 4 * VkDeviceSize{group.deviceCount()});
  VkSemaphore gate = group.makeSemaphore();
  const auto done = group.each([&](uint32_t) { return group.makeSemaphore(); });
  VkFence fence = group.createFence();
  group.start(
      {.waits = {{gate, 1, group.last()}},
       .commands = group.record([&](VkCommandBuffer commands) {
         for (uint32_t device = 0; device < group.deviceCount(); ++device) {
           vkCmdSetDeviceMask(commands, 1U << device);
           fill(commands, marks, 1, device);
         }
       }),
       .signals = group.each([&](uint32_t device) { return Point{done[device], 1, device}; })});
  // The fence is in a submission of its own, which names no device.
  require(vkQueueSubmit(group.queue(), 0, nullptr, fence));

  for (uint32_t device = 0; device < group.last(); ++device) CHECK(group.await(done[device], 1));
  CHECK(readBuffer(group, marks) == group.byMask(1U << group.last(), 0, 1));
  CHECK(group.valueOf(done.back()) == 0);
  CHECK(vkWaitForFences(group.device(), 1, &fence, VK_TRUE, 1000) == VK_TIMEOUT);
  group.signal(gate, 1);
  CHECK(vkWaitForFences(group.device(), 1, &fence, VK_TRUE, UINT64_MAX) == VK_SUCCESS);
  CHECK(readBuffer(group, marks) == group.byMask(0, 0, 1));
}

TEST_CASE("SYN-2: one binary semaphore hands a value from device to device") {
  Group group{GENERATE(2U, 3U, 4U), outOfOrder};
  const Buffer buffer = group.localBuffer();
  VkSemaphore gate = group.makeSemaphore();
  VkSemaphore baton = group.makeSemaphore(VK_SEMAPHORE_TYPE_BINARY);
  const auto peers = group.each([&](uint32_t device) { return instanceOf(group, buffer, device); });
  group.start(
      {.waits = {{gate, 1, 0}},
       .commands = group.record([&](VkCommandBuffer commands) { fill(commands, buffer, 42); }),
       .deviceMask = 1,
       .signals = {{baton, 0, 0}}});
  for (uint32_t device = 1; device < group.deviceCount(); ++device) {
    group.start({.waits = {{baton, 0, device}},
                 .commands = group.record([&](VkCommandBuffer commands) {
                   copyWord(commands, peers[device - 1], buffer);
                 }),
                 .deviceMask = 1U << device,
                 .signals = {{baton, 0, device}}});
  }
  group.signal(gate, 1);
  CHECK(group.gather(buffer) == group.byMask(0, 0, 42));
}

TEST_CASE("32 devices finish waits that were submitted before their signals") {
  Group group{32, outOfOrder};
  const Buffer buffer = group.localBuffer();
  group.scatter(buffer, {42});
  const auto peers = group.each([&](uint32_t device) { return instanceOf(group, buffer, device); });
  VkSemaphore chain = group.makeSemaphore();
  for (uint32_t device = group.last(); device > 0; --device) {
    const Recorder pull = [&](VkCommandBuffer commands) {
      copyWord(commands, peers[device - 1], buffer);
    };
    group.start({.waits = {{chain, device, device}},
                 .commands = group.record(pull, {.family = device % 3}),
                 .deviceMask = 1U << device,
                 .signals = {{chain, device + 1, device}},
                 .queue = group.queue(device % 3)});
  }
  group.start({.signals = {{chain, 1, 0}}});
  CHECK(group.await(chain, 32));
  CHECK(group.gather(buffer) == group.byMask(0, 0, 42));
}

TEST_CASE("SYN-3: only a device-group barrier joins devices, and only those of its mask") {
  Group group{GENERATE(2U, 3U, 4U), outOfOrder};
  const Buffer buffer = group.localBuffer();
  const Buffer peer = instanceOf(group, buffer, 1);
  const Buffer seen = group.localBuffer(2);
  VkSemaphore gate = group.makeSemaphore();
  VkSemaphore done = group.makeSemaphore();
  const auto readAfter = [&](VkDependencyFlags flags, uint32_t word) {
    return group.record([&](VkCommandBuffer commands) {
      vkCmdSetDeviceMask(commands, 2);
      fill(commands, buffer, 1 + word);
      vkCmdSetDeviceMask(commands, 3);
      barrier(commands, flags);
      vkCmdSetDeviceMask(commands, 1);
      copyWord(commands, peer, seen, word);
    });
  };
  group.start({.waits = {{gate, 1, 1}}, .commands = readAfter(0, 0), .signals = {{done, 1, 0}}});
  CHECK(group.await(done, 1));
  group.start(
      {.commands = readAfter(VK_DEPENDENCY_DEVICE_GROUP_BIT, 1), .signals = {{done, 10, 0}}});
  for (uint32_t bystander = 2; bystander < group.deviceCount(); ++bystander) {
    group.start({.signals = {{done, bystander, bystander}}});
    CHECK(group.await(done, bystander));
  }
  CHECK(group.valueOf(done) < 10);
  group.signal(gate, 1);
  CHECK(readBuffer(group, seen, 0) == Words{0, 2});
}

TEST_CASE("SYN-3: a subpass dependency joins the devices of the pass, whatever the current mask") {
  Group group{GENERATE(2U, 3U, 4U), outOfOrder};
  const bool atEnd = GENERATE(false, true);
  const std::array<VkSubpassDescription, 2> subpasses{};
  const VkSubpassDependency dependency{.srcSubpass = atEnd ? 1U : 0U,
                                       .dstSubpass = atEnd ? VK_SUBPASS_EXTERNAL : 1U,
                                       .srcStageMask = VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT,
                                       .dstStageMask = VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT,
                                       .dependencyFlags = VK_DEPENDENCY_DEVICE_GROUP_BIT};
  VkRenderPass pass = group.create(vkCreateRenderPass, vkDestroyRenderPass,
                                   {.sType = VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO,
                                    .subpassCount = countOf(subpasses),
                                    .pSubpasses = subpasses.data(),
                                    .dependencyCount = 1,
                                    .pDependencies = &dependency});
  const VkRenderPassBeginInfo begin{.sType = VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                    .renderPass = pass,
                                    .framebuffer = createFramebuffer(group, pass, {}, {4, 4}),
                                    .renderArea = {{}, {4, 4}}};
  const Buffer buffer = group.localBuffer();
  const Buffer peer = instanceOf(group, buffer, group.last());
  const Buffer seen = group.localBuffer();
  VkSemaphore gate = group.makeSemaphore();
  VkSemaphore done = group.makeSemaphore();
  group.start({.waits = {{gate, 1, group.last()}},
               .commands = group.record([&](VkCommandBuffer commands) {
                 fill(commands, buffer, 9);
                 vkCmdBeginRenderPass(commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
                 vkCmdSetDeviceMask(commands, 1);
                 vkCmdNextSubpass(commands, VK_SUBPASS_CONTENTS_INLINE);
                 vkCmdEndRenderPass(commands);
                 vkCmdSetDeviceMask(commands, group.allDevices());
                 copyWord(commands, peer, seen);
               }),
               .signals = {{done, 1, 0}}});
  // Work on another queue gives device 0 the time to run ahead, if it were going to.
  group.start({.signals = {{gate, 1, 0}}, .queue = group.queue(1)});
  CHECK(group.gather(seen) == group.byMask(0, 0, 9));
}

TEST_CASE("SYN-1, SYN-4: an event has one state, and its wait holds up one device") {
  Group group{GENERATE(2U, 3U, 4U), outOfOrder};
  VkEvent fromHost = group.makeEvent();
  VkEvent fromDevice = group.makeEvent();
  const Buffer input = makeBuffer(group, 4);
  const Buffer seen = group.localBuffer();
  VkSemaphore done = group.makeSemaphore();
  group.start({.commands = group.record([&](VkCommandBuffer commands) {
                 vkCmdSetDeviceMask(commands, 1U << group.last());
                 vkCmdWaitEvents(commands, 1, &fromHost, VK_PIPELINE_STAGE_HOST_BIT, anyStage, 0,
                                 nullptr, 0, nullptr, 0, nullptr);
                 vkCmdSetEvent(commands, fromDevice, anyStage);
                 copyWord(commands, input, seen);
               }),
               .signals = {{done, 1, 0}}});
  CHECK(group.await(done, 1));
  CHECK(vkGetEventStatus(group.device(), fromDevice) == VK_EVENT_RESET);
  *input.mapped = 6;
  require(vkSetEvent(group.device(), fromHost));
  CHECK(group.gather(seen) == group.byMask(1U << group.last(), 6));
  CHECK(vkGetEventStatus(group.device(), fromDevice) == VK_EVENT_SET);

  group.run([&](VkCommandBuffer commands) {
    vkCmdSetDeviceMask(commands, 1);
    vkCmdWaitEvents(commands, 1, &fromDevice, anyStage, anyStage, 0, nullptr, 0, nullptr, 0,
                    nullptr);
  });
  CHECK(group.takeIds() == Ids{"Tandem-foreign-event"});
}

TEST_CASE("SYN-4: under several devices an event is set by the last and reset by the first") {
  Group group{GENERATE(2U, 3U, 4U), outOfOrder};
  VkEvent event = group.makeEvent();
  VkSemaphore gate = group.makeSemaphore();
  VkSemaphore done = group.makeSemaphore();
  uint64_t round = 0;
  const auto statusWithoutDeviceZero = [&](auto command) {
    ++round;
    group.start({.waits = {{gate, round, 0}},
                 .commands = group.record(
                     [&](VkCommandBuffer commands) { command(commands, event, anyStage); }),
                 .signals = {{done, round, group.last()}}});
    CHECK(group.await(done, round));
    const VkResult status = vkGetEventStatus(group.device(), event);
    group.signal(gate, round);
    group.finish();
    return status;
  };
  CHECK(statusWithoutDeviceZero(vkCmdSetEvent) == VK_EVENT_RESET);
  CHECK(vkGetEventStatus(group.device(), event) == VK_EVENT_SET);
  CHECK(statusWithoutDeviceZero(vkCmdResetEvent) == VK_EVENT_RESET);
  CHECK(group.takeIds() == Ids{"01152", "01157"});
}

TEST_CASE("QRY-1: an occlusion query counts one device's samples, never a sum") {
  Group group{GENERATE(2U, 3U, 4U)};
  const uint32_t devices = group.deviceCount();
  VkQueryPool pool = group.makeQueryPool(VK_QUERY_TYPE_OCCLUSION, devices + 1);
  const Target target{group};
  const Pipeline pipeline = target.pipeline({});
  const auto count = [&](VkCommandBuffer commands, uint32_t query, uint32_t mask) {
    vkCmdSetDeviceMask(commands, mask);
    vkCmdBeginQuery(commands, pool, query, VK_QUERY_CONTROL_PRECISE_BIT);
    vkCmdDraw(commands, 3, 1, 0, 0);
    vkCmdEndQuery(commands, pool, query);
  };
  target.render([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    for (uint32_t device = 0; device < devices; ++device) {
      vkCmdSetDeviceMask(commands, 1U << device);
      setViewport(commands, {{}, {device + 1, 10}});
      count(commands, device, 1U << device);
    }
    count(commands, devices, group.allDevices());
  });
  auto expected = group.each([](uint32_t device) { return uint64_t{10} * (device + 1); });
  expected.push_back(10);
  CHECK(results(group, pool, devices + 1) == expected);
  CHECK(group.takeIds() == Ids{"Tandem-query-devices"});

  const Buffer copies = group.localBuffer();
  group.run(
      [&](VkCommandBuffer commands) {
        vkCmdCopyQueryPoolResults(commands, pool, 1, 1, copies.handle, 0, 4, 0);
      },
      3);
  CHECK(group.gather(copies) == group.byMask(3, 20));
  CHECK(group.takeIds() == Ids{"Tandem-foreign-query"});
}

TEST_CASE("QRY-1: a slow device's share of a reset erases no result") {
  Group group{GENERATE(2U, 3U, 4U), outOfOrder};
  VkQueryPool pool = group.makeQueryPool(VK_QUERY_TYPE_TIMESTAMP, 1);
  VkSemaphore gate = group.makeSemaphore();
  group.start({.waits = {{gate, 1, group.last()}},
               .commands = group.record([&](VkCommandBuffer commands) {
                 vkCmdResetQueryPool(commands, pool, 0, 1);
                 vkCmdSetDeviceMask(commands, 1);
                 vkCmdWriteTimestamp(commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, pool, 0);
               }),
               .signals = {{gate, 1, 0}}});
  group.finish();
  uint64_t time = 0;
  CHECK(vkGetQueryPoolResults(group.device(), pool, 0, 1, 8, &time, 8, VK_QUERY_RESULT_64_BIT) ==
        VK_SUCCESS);
  CHECK(time > 0);
}

TEST_CASE("QRY-2: ordered timestamps never decrease from device to device") {
  Group group{GENERATE(2U, 3U, 4U)};
  constexpr uint32_t count = 24;
  VkQueryPool pool = group.makeQueryPool(VK_QUERY_TYPE_TIMESTAMP, count);
  group.run([&](VkCommandBuffer commands) {
    for (uint32_t query = 0; query < count; ++query) {
      vkCmdSetDeviceMask(commands, 1U << (group.last() - query % group.deviceCount()));
      vkCmdWriteTimestamp(commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, query);
      vkCmdSetDeviceMask(commands, group.allDevices());
      barrier(commands, VK_DEPENDENCY_DEVICE_GROUP_BIT);
    }
  });
  const auto times = results(group, pool, count);
  CHECK(std::ranges::is_sorted(times));
  CHECK(times.front() < times.back());
}

TEST_CASE("devices that are idle, or wait for a semaphore, use no CPU") {
  using namespace std::chrono_literals;
  Group group{8};
  dispatch(group, {"void main() {}"});
  VkSemaphore later = group.makeSemaphore();
  group.start({.waits = {{later, 1, 3}}});
  std::this_thread::sleep_for(100ms);
  const std::clock_t before = std::clock();
  std::this_thread::sleep_for(300ms);
  CHECK(std::clock() - before < CLOCKS_PER_SEC / 50);
  group.signal(later, 1);
}

}  // namespace tandem::test
