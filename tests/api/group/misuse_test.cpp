// Broken rules of valid usage: each gets its message, and the driver goes on.
#include "tests/api/group/group.hpp"

namespace tandem::test {
namespace {

constexpr GroupOptions driverOnly{.validate = false};
constexpr uint32_t devices = 2;

/// Keeps the expected messages off the terminal.
class Misuse : public Group {
 public:
  explicit Misuse(const GroupOptions& options = driverOnly, uint32_t size = devices)
      : Group{size, options} {}

  /// What recording and running the commands draws.
  Ids idsOf(const Recorder& recorder, uint32_t beginMask = 0) {
    submit(record(recorder, {.deviceMask = beginMask}));
    return takeIds();
  }

 private:
  StreamCapture hidden_;
};

}  // namespace

TEST_CASE("a message has the VUID, the values and the name, and its repeats are only counted") {
  const StreamCapture captured;
  const std::string expected =
      "VUID-vkCmdSetDeviceMask-deviceMask-00108: command buffer \"shadows\": device mask 0x6 names "
      "devices beyond the 2 that exist";
  {
    Group group{devices, driverOnly};
    const Buffer buffer = group.localBuffer();
    group.run([&](VkCommandBuffer commands) {
      group.setName(VK_OBJECT_TYPE_COMMAND_BUFFER, commands, "shadows");
      for (int repeat = 0; repeat < 4; ++repeat) vkCmdSetDeviceMask(commands, 6);
      fill(commands, buffer, 1);
    });
    CHECK(group.gather(buffer) == Words{0, 1});
    const std::vector<Message> messages = group.takeMessages();
    REQUIRE(messages.size() == 1);
    CHECK(messages[0].text == expected);
  }
  CHECK(captured.text() ==
        "tandem: error: " + expected +
            "\ntandem: warning: 3 repeats of the messages above were not printed\n");
}

TEST_CASE("wrong command masks are reported") {
  Misuse group;
  const auto setMask = [](uint32_t mask) {
    return [mask](VkCommandBuffer commands) { vkCmdSetDeviceMask(commands, mask); };
  };
  CHECK(group.idsOf(setMask(1), 5) == Ids{"00106"});
  CHECK(group.idsOf(setMask(0)) == Ids{"00109"});
  CHECK(group.idsOf(setMask(3), 1) == Ids{"00110"});

  const Target target{group};
  const auto inPass = [&](uint32_t passMask, uint32_t mask) {
    return [&target, passMask, mask](VkCommandBuffer commands) {
      const auto placement = onDevices(passMask);
      target.begin(commands, {.next = &placement});
      if (mask != 0) vkCmdSetDeviceMask(commands, mask);
      vkCmdEndRenderPass(commands);
    };
  };
  CHECK(group.idsOf(inPass(1, 2)) == Ids{"00111"});
  CHECK(group.idsOf(inPass(5, 0)) == Ids{"00905"});
  CHECK(group.idsOf(inPass(0, 0)) == Ids{"00906"});
  CHECK(group.idsOf(inPass(3, 0), 1) == Ids{"00907"});
}

TEST_CASE("wrong submissions are reported, and VkSubmitInfo's counts are trusted") {
  Misuse group;
  const Buffer buffer = group.localBuffer();
  VkCommandBuffer commands =
      group.record([&](VkCommandBuffer recording) { fill(recording, buffer, 1); });
  VkSemaphore semaphore = group.makeSemaphore(VK_SEMAPHORE_TYPE_BINARY);
  const Words wrong{6, 6};
  const VkDeviceGroupSubmitInfo placement{VK_STRUCTURE_TYPE_DEVICE_GROUP_SUBMIT_INFO,
                                          nullptr,
                                          2,
                                          wrong.data(),
                                          2,
                                          wrong.data(),
                                          2,
                                          wrong.data()};
  const VkSubmitInfo info{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                          .pNext = &placement,
                          .commandBufferCount = 1,
                          .pCommandBuffers = &commands,
                          .signalSemaphoreCount = 1,
                          .pSignalSemaphores = &semaphore};
  require(vkQueueSubmit(group.queue(), 1, &info, VK_NULL_HANDLE));
  CHECK(group.takeIds() == Ids{"00082", "00083", "00084", "00085", "00086"});
  CHECK(group.gather(buffer) == Words{0, 1});

  group.start({.waits = {{semaphore, 0, 2}}, .commands = commands, .deviceMask = 5});
  CHECK(group.takeIds() == Ids{"03889", "03891"});
  CHECK(group.gather(buffer) == Words{1, 1});
}

TEST_CASE("wrong allocations, bindings and peer queries are reported") {
  Misuse group{{.validate = false, .multiDeviceAddresses = false}};
  const auto bound = [&](uint32_t owners, const Words& indices) {
    makeBuffer(group, 4,
               {.memory = {.deviceLocal = true, .deviceMask = owners}, .deviceIndices = indices});
    makeImage(group, {.memory = {.deviceLocal = true, .deviceMask = owners & 3},
                      .deviceIndices = indices});
    return group.takeIds();
  };
  CHECK(bound(5, {}) == Ids{"00675"});
  CHECK(bound(1, {0, 1}) == Ids{"01605", "01626"});
  CHECK(bound(0, {0}) == Ids{"01606", "01634"});
  CHECK(bound(0, {0, 2}) == Ids{"01607", "01635"});
  allocateMemory(group, {4, 4, ~0U}, {.flags = VK_MEMORY_ALLOCATE_DEVICE_MASK_BIT});
  CHECK(group.takeIds() == Ids{"00676"});

  VkPeerMemoryFeatureFlags features = 0;
  vkGetDeviceGroupPeerMemoryFeatures(group.device(), 3, 7, 7, &features);
  CHECK(group.takeIds() == Ids{"00691", "00692", "00693", "00694"});

  const VkBufferDeviceAddressInfo info{.sType = VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO,
                                       .buffer = makeBuffer(group, 4).handle};
  CHECK(group.function<PFN_vkGetBufferDeviceAddress>("vkGetBufferDeviceAddressKHR")(group.device(),
                                                                                    &info) != 0);
  CHECK(group.takeIds() == Ids{"03325"});
}

TEST_CASE("wrong split bindings are reported") {
  Misuse group;
  constexpr VkRect2D left{{0, 0}, {128, 256}};
  constexpr VkRect2D right{{128, 0}, {128, 256}};
  const ImageOptions split{.extent = {256, 256, 1},
                           .flags = VK_IMAGE_CREATE_SPLIT_INSTANCE_BIND_REGIONS_BIT,
                           .splitRegions = {left, right, left, right}};
  const auto changed = [&](const std::function<void(ImageOptions&)>& change) {
    ImageOptions options = split;
    change(options);
    CHECK(readImage(group, makeImage(group, options), {.device = 1}).size() ==
          size_t{256} * 256 * 4);
    return group.takeIds();
  };
  const auto lastIs = [&](const VkRect2D& region) {
    return changed([&](ImageOptions& options) { options.splitRegions.back() = region; });
  };
  CHECK(lastIs(right).empty());
  CHECK(lastIs({{128, 0}, {256, 256}}) == Ids{"01628"});
  CHECK(lastIs({}) == Ids{"01629"});
  CHECK(lastIs({{0, 0}, {256, 256}}) == Ids{"01637"});
  CHECK(lastIs({{130, 2}, {10, 10}}) == Ids{"01629", "01638", "01639", "01640", "01641"});
  CHECK(changed([](ImageOptions& options) { options.flags = 0; }) == Ids{"01627"});
  CHECK(changed([](ImageOptions& options) { options.deviceIndices = {0, 1}; }) == Ids{"01633"});
  CHECK(changed([](ImageOptions& options) { options.splitRegions.pop_back(); }) == Ids{"01636"});
  makeImage(group, {.layers = 2, .flags = split.flags});
  CHECK(group.takeIds() == Ids{"02259"});
}

TEST_CASE("a split image on a single device is reported") {
  Misuse group{driverOnly, 1};
  makeImage(group, {.flags = VK_IMAGE_CREATE_SPLIT_INSTANCE_BIND_REGIONS_BIT});
  CHECK(group.takeIds() == Ids{"01421"});
}

TEST_CASE("wrong render areas are reported, and reach no memory beyond the attachments") {
  Misuse group;
  const Target target{group, {.layers = 2, .viewMask = 3}};
  const VkRenderingAttachmentInfo color{.sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
                                        .imageView = makeView(group, target.color()),
                                        .imageLayout = VK_IMAGE_LAYOUT_GENERAL,
                                        .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR};
  // A message about an area that both kinds of pass share is a repeat the second time.
  const auto bothKinds = [&](const VkRect2D& area, const void* next) {
    return group.idsOf([&](VkCommandBuffer commands) {
      target.begin(commands, {.area = area, .next = next});
      vkCmdEndRenderPass(commands);
      group.beginRendering(commands,
                           {VK_STRUCTURE_TYPE_RENDERING_INFO, next, 0, area, 1, 3, 1, &color});
      group.endRendering(commands);
    });
  };
  constexpr VkRect2D negative{{-9000, -9000}, {9010, 9010}};
  constexpr VkRect2D huge{{0, 0}, {20000, 20000}};
  CHECK(bothKinds(negative, nullptr) == Ids{"02850", "02851", "06077", "06078"});
  CHECK(bothKinds(huge, nullptr) == Ids{"02852", "02853", "06079", "06080", "07815", "07816"});
  CHECK(bothKinds({}, nullptr) == Ids{"08994", "08995", "08996", "08997"});

  const auto byDevice = [&](const std::vector<VkRect2D>& areas) {
    const auto placement = onDevices(3, areas);
    return bothKinds(target.area(), &placement);
  };
  CHECK(byDevice({target.area()}) == Ids{"00908"});
  CHECK(byDevice({negative, {}}) == Ids{"06166", "06167", "08998", "08999"});
  CHECK(byDevice({target.area(), huge}) ==
        Ids{"02856", "02857", "06083", "06084", "06168", "06169"});

  const auto byView = [&](const std::vector<VkRect2D>& areas) {
    const auto views = inViews(areas);
    return bothKinds(target.area(), &views);
  };
  CHECK(byView({target.area()}) == Ids{"07857", "07859", "07865", "07866"});
  CHECK(byView({negative, huge}) == Ids{"07857", "07858", "07858", "07859", "07860", "07860",
                                        "07861", "07862", "07863", "07864"});
}

TEST_CASE("wrong pipelines and dispatch bases are reported") {
  Misuse group{{.validate = false, .perViewViewports = true}};
  const Target target{group, {.layers = 2, .viewMask = 3}};
  target.pipeline({.flags = VK_PIPELINE_CREATE_DISPATCH_BASE_BIT});
  CHECK(group.takeIds() == Ids{"00764", "07730", "07731"});
  const VkPipelineRenderingCreateInfo views{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO, .viewMask = 3};
  makeGraphicsPipeline(group, {.colorCount = 0}, {.next = &views});
  CHECK(group.takeIds() == Ids{"12249", "12250"});

  const Pipeline pipeline = makeComputePipeline(group, {.shader = "void main() {}"});
  CHECK(group.idsOf([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    vkCmdDispatchBase(commands, 65535, 65534, 0, 1, 2, 1);
  }) == Ids{"00421", "00425", "00427"});
}

TEST_CASE("events under several devices are reported") {
  Misuse group;
  VkEvent event = group.makeEvent();
  const VkDependencyInfo dependency{.sType = VK_STRUCTURE_TYPE_DEPENDENCY_INFO,
                                    .dependencyFlags = VK_DEPENDENCY_DEVICE_GROUP_BIT};
  constexpr VkPipelineStageFlags stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
  CHECK(group.idsOf([&](VkCommandBuffer commands) {
    group.function<PFN_vkCmdResetEvent2>("vkCmdResetEvent2KHR")(commands, event, stage);
    group.function<PFN_vkCmdSetEvent2>("vkCmdSetEvent2KHR")(commands, event, &dependency);
    group.function<PFN_vkCmdWaitEvents2>("vkCmdWaitEvents2KHR")(commands, 1, &event, &dependency);
    vkCmdWaitEvents(commands, 1, &event, stage, stage, 0, nullptr, 0, nullptr, 0, nullptr);
  }) == Ids{"01167", "03826", "03833", "03846", "10394"});
}

}  // namespace tandem::test
