// The device-group side of presentation: what is shown, from which instances, and what is misuse.
#include <algorithm>
#include <bit>
#include <functional>

#include "tests/programs/presenting.hpp"

namespace tandem::test {
namespace {

/// Four of these add up without overflow.
constexpr uint32_t dimBits = 0x3f3f3f3f;

std::vector<Pixels> noiseForEach(uint32_t devices, VkExtent2D extent = oddExtent) {
  std::vector<Pixels> pictures;
  for (uint32_t device = 0; device < devices; ++device) {
    pictures.push_back(noise(extent, device, dimBits));
  }
  return pictures;
}

std::vector<VkRect2D> rectanglesOf(const Context& context, uint32_t device, VkSurfaceKHR surface) {
  return enumerate(VkRect2D{}, vkGetPhysicalDevicePresentRectanglesKHR,
                   context.physicalDevice(device), surface);
}

/// What an opaque surface of `oddExtent` must show, where no sum overflows.
Pixels expectedPicture(const Context& context, VkSurfaceKHR surface,
                       const std::vector<Pixels>& instances, PresentMode mode, uint32_t mask) {
  Pixels expected(instances[0].size());
  for (uint32_t device = 0; device < instances.size(); ++device) {
    if ((mask >> device & 1) == 0) continue;
    std::vector<VkRect2D> areas{{{}, oddExtent}};
    if (mode == localMultiDevice) areas = rectanglesOf(context, device, surface);
    for (const VkRect2D& area : areas) {
      for (uint32_t index = 0; index < expected.size(); ++index) {
        const auto x = static_cast<int>(index % oddExtent.width);
        const auto y = static_cast<int>(index / oddExtent.width);
        if (contains(area, x, y)) expected[index] += instances[device][index];
      }
    }
  }
  return madeOpaque(expected);
}

void checkEveryModeAndMask(Context& context, VkSurfaceKHR surface,
                           const std::function<Pixels()>& look) {
  Swapchain swapchain{context, surface, {.modes = allModes}};
  const std::vector<Pixels> instances = noiseForEach(context.deviceCount());
  for (const PresentMode mode : {local, remote, sum, localMultiDevice}) {
    for (uint32_t mask = 1; mask <= context.allDevices(); ++mask) {
      if ((mode == local || mode == remote) && !std::has_single_bit(mask)) continue;
      CAPTURE(mode, mask);
      swapchain.show(instances, mode, mask);
      CHECK(differences(look(), expectedPicture(context, surface, instances, mode, mask)) == "");
    }
  }
}

/// The text of the one message so far, whose id must end in `id`.
std::string onlyMessage(Context& context, const std::string& id) {
  const std::vector<Message> messages = context.takeMessages();
  CAPTURE(id);
  REQUIRE(messages.size() == 1);
  CHECK(messages[0].id.ends_with(id));
  return messages[0].text;
}

TEST_CASE("WSI-1: every engine reaches every device, and one device has only LOCAL", "[present]") {
  const uint32_t devices = GENERATE(1, 2, 3, 4, 32);
  Context context{forPresenting({.devices = devices})};
  VkDeviceGroupPresentCapabilitiesKHR capabilities{
      .sType = VK_STRUCTURE_TYPE_DEVICE_GROUP_PRESENT_CAPABILITIES_KHR};
  require(vkGetDeviceGroupPresentCapabilitiesKHR(context.device(), &capabilities));
  for (uint32_t index = 0; index < VK_MAX_DEVICE_GROUP_SIZE; ++index) {
    CHECK(capabilities.presentMask[index] == (index < devices ? context.allDevices() : 0));
  }
  CHECK(capabilities.modes == (devices == 1 ? uint32_t{local} : allModes));
  VkDeviceGroupPresentModeFlagsKHR modes = 0;
  require(vkGetDeviceGroupSurfacePresentModesKHR(context.device(), createHeadlessSurface(context),
                                                 &modes));
  CHECK(modes == capabilities.modes);
}

TEST_CASE("WSI-2: present rectangles tile the window and follow its size", "[present]") {
  const XServer server;
  const XConnection connection = connectTo(server);
  XWindow window{connection.get(), oddExtent};
  Context context{forPresenting({.devices = GENERATE(2U, 3U, 4U)})};
  VkSurfaceKHR surface = window.makeSurface(context);
  for (const VkExtent2D extent : {oddExtent, VkExtent2D{300, 20}}) {
    window.resize(extent);
    uint32_t covered = 0;
    for (uint32_t device = 0; device < context.deviceCount(); ++device) {
      const std::vector<VkRect2D> rectangles = rectanglesOf(context, device, surface);
      REQUIRE(rectangles.size() == 1);
      CHECK(rectangles[0].offset.x == static_cast<int32_t>(covered));
      CHECK(rectangles[0].extent.height == extent.height);
      covered += rectangles[0].extent.width;
    }
    CHECK(covered == extent.width);
  }
  uint32_t room = 0;
  VkRect2D unused{};
  CHECK(vkGetPhysicalDevicePresentRectanglesKHR(context.physicalDevice(), surface, &room,
                                                &unused) == VK_INCOMPLETE);
}

TEST_CASE("WSI-7, WSI-8: every mode and mask gives exact pixels in a capture", "[present]") {
  Capturing test{{.devices = GENERATE(2U, 3U, 4U)}};
  checkEveryModeAndMask(test.context, createHeadlessSurface(test.context),
                        [&] { return test.takeFrame(); });
}

TEST_CASE("WSI-7, WSI-8: every mode and mask gives exact pixels on an X server", "[present]") {
  const XServer server;
  const XConnection connection = connectTo(server);
  const XWindow window{connection.get(), oddExtent};
  Context context{forPresenting({.devices = GENERATE(2U, 3U, 4U)})};
  checkEveryModeAndMask(context, window.makeSurface(context), [&] { return window.read(); });
}

TEST_CASE("a rectangle stays with its physical device in any logical device", "[present]") {
  Capturing test{{.devices = 4, .members = {2, 0}}};
  VkSurfaceKHR surface = createHeadlessSurface(test.context);
  checkEveryModeAndMask(test.context, surface, [&] { return test.takeFrame(); });
  CHECK(rectanglesOf(test.context, 0, surface).at(0).offset.x == 65);
}

TEST_CASE("SUM saturates each channel and counts the pixels that overflow", "[present]") {
  const bool marked = GENERATE(false, true);
  const bool opaque = GENERATE(false, true);
  Capturing test{
      {.devices = 3,
       .settings = {{"TANDEM_SUM_OVERFLOW", marked ? "magenta" : "saturate"},
                    {"TANDEM_ISA", GENERATE(as<std::string>{}, "sse2", "avx2", "avx512")}}}};
  Swapchain swapchain{
      test.context,
      createHeadlessSurface(test.context),
      {.format = opaque == marked ? VK_FORMAT_B8G8R8A8_UNORM : VK_FORMAT_R8G8B8A8_UNORM,
       .modes = sum,
       .alpha =
           opaque ? VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR : VK_COMPOSITE_ALPHA_PRE_MULTIPLIED_BIT_KHR}};
  std::vector<Pixels> instances;
  for (uint32_t device = 0; device < 3; ++device) {
    instances.push_back(noise(oddExtent, device, 0x7f7f7f7f));
  }
  swapchain.show(instances, sum, 0b111);

  Pixels expected(instances[0].size(), opaque ? opaqueBlack : 0);
  uint32_t overflowCount = 0;
  for (size_t index = 0; index < expected.size(); ++index) {
    bool overflows = false;
    for (uint32_t shift = 0; shift < (opaque ? 24 : 32); shift += 8) {
      uint32_t total = 0;
      for (const Pixels& instance : instances) total += instance[index] >> shift & 0xff;
      expected[index] |= std::min(total, 0xffU) << shift;
      overflows |= total > 0xff;
    }
    if (overflows) ++overflowCount;
    if (overflows && marked) expected[index] = 0xffff00ff;
  }
  CHECK(differences(test.takeFrame(), withStraightAlpha(expected)) == "");
  CHECK(contains(onlyMessage(test.context, "sum-overflow"),
                 " " + std::to_string(overflowCount) + " pixels"));
}

TEST_CASE("SUM adds stored sRGB values, and warns where they overlap", "[present]") {
  Capturing test{{.devices = 2}};
  Swapchain swapchain{test.context,
                      createHeadlessSurface(test.context),
                      {.extent = {2, 1}, .format = VK_FORMAT_B8G8R8A8_SRGB, .modes = sum}};
  swapchain.show({{0xff400000, 0xff000000}, {0xff000040, 0xff102030}}, sum, 0b11);
  CHECK(test.takeFrame() == Pixels{0xff400040, 0xff102030});
  CHECK(test.context.takeMessages().empty());
  swapchain.show({{0x40, 0}, {0x20, 0}}, sum, 0b11);
  CHECK(test.takeFrame() == Pixels{0xff000060, opaqueBlack});
  CHECK(contains(onlyMessage(test.context, "sum-srgb"), "1 pixels"));
}

TEST_CASE("WSI-4: an alias writes to a peer's instance, which is shown as ever", "[present]") {
  const uint32_t devices = GENERATE(2, 3, 4);
  Capturing test{{.devices = devices}};
  Swapchain swapchain{test.context, createHeadlessSurface(test.context)};
  std::vector<uint32_t> nextDevice;
  for (uint32_t device = 0; device < devices; ++device)
    nextDevice.push_back((device + 1) % devices);
  const VkBindImageMemoryDeviceGroupInfo placement{
      .sType = VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_DEVICE_GROUP_INFO,
      .deviceIndexCount = devices,
      .pDeviceIndices = nextDevice.data()};
  const std::vector<Pixels> pictures = noiseForEach(devices);
  for (uint32_t writer = 0; writer < devices; ++writer) {
    const uint32_t owner = 1U << nextDevice[writer];
    require(swapchain.acquire(owner));
    VkImage alias = swapchain.createAlias();
    require(swapchain.bindAlias(alias, &placement));
    swapchain.paint(pictures, alias);
    require(swapchain.present(local, owner));
    CHECK(differences(test.takeFrame(), madeOpaque(pictures[writer])) == "");
  }
}

TEST_CASE("WSI-3: a split image spreads one device's picture over the instances", "[present]") {
  const uint32_t devices = GENERATE(2, 3, 4);
  constexpr uint32_t blockSide = 128;
  const VkExtent2D extent{devices * blockSide - 7, 150};
  Capturing test{{.devices = devices}};
  Swapchain swapchain{test.context,
                      createHeadlessSurface(test.context),
                      {.extent = extent,
                       .modes = sum,
                       .flags = VK_SWAPCHAIN_CREATE_SPLIT_INSTANCE_BIND_REGIONS_BIT_KHR}};
  std::vector<VkRect2D> regions;
  for (uint32_t entry = 0; entry < devices * devices; ++entry) {
    const uint32_t left = entry % devices * blockSide;
    regions.push_back({{static_cast<int32_t>(left), 0},
                       {std::min(blockSide, extent.width - left), extent.height}});
  }
  const VkBindImageMemoryDeviceGroupInfo placement{
      .sType = VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_DEVICE_GROUP_INFO,
      .splitInstanceBindRegionCount = countOf(regions),
      .pSplitInstanceBindRegions = regions.data()};

  const Pixels picture = noise(extent, 1);
  for (uint32_t mask : {test.context.allDevices(), 0b10U}) {
    require(swapchain.acquire(mask));
    VkImage alias = swapchain.createAlias(VK_IMAGE_CREATE_SPLIT_INSTANCE_BIND_REGIONS_BIT);
    require(swapchain.bindAlias(alias, &placement));
    swapchain.paint(std::vector(devices, Pixels(picture.size())));
    swapchain.paint({picture}, alias);
    require(swapchain.present(sum, mask));
    Pixels expected = picture;
    for (size_t index = 0; index < expected.size(); ++index) {
      if ((mask >> (index % extent.width / blockSide) & 1) == 0) expected[index] = 0;
    }
    CHECK(differences(test.takeFrame(), madeOpaque(expected)) == "");
  }
}

TEST_CASE("WSI-5: semaphores carry a frame from acquire through a device to present", "[present]") {
  const uint32_t devices = GENERATE(2, 3, 4);
  Capturing test{{.devices = devices}};
  Context& context = test.context;
  Swapchain swapchain{context, createHeadlessSurface(context), {.modes = remote}};
  const VkSemaphoreCreateInfo binary{.sType = VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO};
  VkSemaphore acquired = context.create(vkCreateSemaphore, vkDestroySemaphore, binary);
  VkSemaphore drawn = context.create(vkCreateSemaphore, vkDestroySemaphore, binary);

  for (uint32_t device = 0; device < devices; ++device) {
    const uint32_t mask = 1U << device;
    require(swapchain.acquire(mask, UINT64_MAX, acquired));
    VkCommandBuffer clear = context.record([&](VkCommandBuffer commands) {
      const VkClearColorValue blue{{0, 0, static_cast<float>(device + 1) / 255, 1}};
      const VkImageSubresourceRange whole{VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};
      transition(commands, swapchain.image(), VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
      vkCmdClearColorImage(commands, swapchain.image(), VK_IMAGE_LAYOUT_GENERAL, &blue, 1, &whole);
      transition(commands, swapchain.image(), VK_IMAGE_LAYOUT_GENERAL,
                 VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    });
    const VkDeviceGroupSubmitInfo where{
        VK_STRUCTURE_TYPE_DEVICE_GROUP_SUBMIT_INFO, nullptr, 1, &device, 1, &mask, 1, &device};
    const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    const VkSubmitInfo batch{
        VK_STRUCTURE_TYPE_SUBMIT_INFO, &where, 1, &acquired, &stage, 1, &clear, 1, &drawn};
    require(vkQueueSubmit(context.queue(0, 1), 1, &batch, VK_NULL_HANDLE));
    require(swapchain.present(remote, mask, drawn));
    const Pixels expected(size_t{oddExtent.width} * oddExtent.height, opaqueBlack + device + 1);
    CHECK(differences(test.takeFrame(), expected) == "");
  }
}

TEST_CASE("WSI-6: plain calls show device 0, with one warning", "[present]") {
  const uint32_t devices = GENERATE(2, 3, 4);
  Capturing test{{.devices = devices}};
  Swapchain swapchain{test.context, createHeadlessSurface(test.context)};
  const std::vector<Pixels> pictures = noiseForEach(devices);
  for (int frame = 0; frame < 2; ++frame) {
    require(swapchain.acquire());
    swapchain.paint(pictures);
    require(swapchain.present());
    CHECK(differences(test.takeFrame(), madeOpaque(pictures[0])) == "");
  }
  onlyMessage(test.context, "default-masks");
}

TEST_CASE("WSI-6: one present takes a mask for each swapchain, or none", "[present]") {
  const uint32_t maskCount = GENERATE(2, 0, 1);
  Capturing test{{.devices = 3, .validate = maskCount != 1}};
  Context& context = test.context;
  const std::array masks{maskCount > 0 ? 0b100U : 1U, maskCount > 1 ? 0b010U : 1U};
  const std::vector<Pixels> pictures = noiseForEach(3);
  std::vector<VkSwapchainKHR> handles;
  std::vector<uint32_t> indices;
  for (const uint32_t mask : masks) {
    Swapchain swapchain{context, createHeadlessSurface(context)};
    require(swapchain.acquire(mask));
    swapchain.paint(pictures);
    handles.push_back(swapchain.handle());
    indices.push_back(swapchain.index());
  }
  const VkDeviceGroupPresentInfoKHR group{.sType = VK_STRUCTURE_TYPE_DEVICE_GROUP_PRESENT_INFO_KHR,
                                          .swapchainCount = maskCount,
                                          .pDeviceMasks = masks.data(),
                                          .mode = local};
  std::array results{VK_ERROR_UNKNOWN, VK_ERROR_UNKNOWN};
  const VkPresentInfoKHR info{.sType = VK_STRUCTURE_TYPE_PRESENT_INFO_KHR,
                              .pNext = &group,
                              .swapchainCount = 2,
                              .pSwapchains = handles.data(),
                              .pImageIndices = indices.data(),
                              .pResults = results.data()};
  require(vkQueuePresentKHR(context.queue(), &info));
  require(vkQueueWaitIdle(context.queue()));

  CHECK(results == std::array{VK_SUCCESS, VK_SUCCESS});
  for (size_t index = 0; index < masks.size(); ++index) {
    CHECK(differences(loadPixels(test.folder.files().at(index)),
                      madeOpaque(pictures[std::countr_zero(masks[index])])) == "");
  }
  if (maskCount == 1) onlyMessage(context, "01297");
}

TEST_CASE("a bad present is reported, and still shows something sensible", "[present][misuse]") {
  struct Case {
    const char* vuid;
    PresentMode mode;
    uint32_t acquireMask;
    uint32_t presentMask;
    uint32_t shownMask;
    VkDeviceGroupPresentModeFlagsKHR declared = allModes;
  };
  const Case bad =
      GENERATE(Case{"01298", local, 0b110, 0b110, 0b010},
               Case{"01299", remote, 0b011, 0b011, 0b001}, Case{"01300", sum, 0b011, 0b1011, 0b011},
               Case{"01301", localMultiDevice, 0b100, 0b10100, 0b100},
               Case{"01302", local, 0b001, 0b100, 0b100}, Case{"01302", sum, 0b001, 0, 0},
               Case{"01303", remote, 0b010, 0b010, 0b010, 0},
               Case{"01290", sum, 0b1001, 0b1001, 0b001}, Case{"01291", local, 0, 0, 0b001});
  CAPTURE(bad.vuid);
  Capturing test{{.devices = 3, .validate = false}};
  Context& context = test.context;
  VkSurfaceKHR surface = createHeadlessSurface(context);
  Swapchain swapchain{context, surface, {.modes = bad.declared}};
  context.setName(VK_OBJECT_TYPE_SWAPCHAIN_KHR, swapchain.handle(), "main view");

  const std::vector<Pixels> pictures = noiseForEach(3);
  require(swapchain.acquire(bad.acquireMask));
  swapchain.paint(pictures);
  require(swapchain.present(bad.mode, bad.presentMask));
  CHECK(differences(test.takeFrame(),
                    expectedPicture(context, surface, pictures, bad.mode, bad.shownMask)) == "");
  CHECK(std::ranges::count_if(context.takeMessages(), [&](const Message& message) {
          return message.id.ends_with(bad.vuid) && contains(message.text, "main view");
        }) == 1);
}

TEST_CASE("misuse of a swapchain's images is reported and survived", "[present][misuse]") {
  Capturing test{{.devices = 1, .validate = false}};
  Context& context = test.context;
  Swapchain swapchain{context, createHeadlessSurface(context)};
  VkBindImageMemorySwapchainInfoKHR slot{
      .sType = VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_SWAPCHAIN_INFO_KHR,
      .swapchain = swapchain.handle()};
  VkBindImageMemoryInfo bind{.sType = VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO,
                             .pNext = &slot,
                             .image = swapchain.createAlias()};

  SECTION("the split flag on one device") {
    const Swapchain split{context,
                          createHeadlessSurface(context),
                          {.flags = VK_SWAPCHAIN_CREATE_SPLIT_INSTANCE_BIND_REGIONS_BIT_KHR}};
    onlyMessage(context, "01429");
  }
  SECTION("an alias unlike the swapchain's images") {
    swapchain.createAlias(VK_IMAGE_CREATE_ALIAS_BIT);
    CHECK(contains(onlyMessage(context, "00995"), "flags 0x400"));
  }
  SECTION("a slot past the last") {
    slot.imageIndex = 3;
    require(vkBindImageMemory2(context.device(), 1, &bind));
    onlyMessage(context, "01644");
  }
  SECTION("another swapchain's slot") {
    slot.swapchain = Swapchain{context, createHeadlessSurface(context)}.handle();
    require(vkBindImageMemory2(context.device(), 1, &bind));
    onlyMessage(context, "01630");
  }
  SECTION("both a slot and memory") {
    bind.memory = allocateMemory(context, {.size = 1 << 20, .memoryTypeBits = ~0U}, {});
    require(vkBindImageMemory2(context.device(), 1, &bind));
    onlyMessage(context, "01631");
  }
  SECTION("neither a slot nor memory") {
    bind.pNext = nullptr;
    CHECK(vkBindImageMemory2(context.device(), 1, &bind) != VK_SUCCESS);
    CHECK(context.takeMessages().back().id.ends_with("01632"));
  }
  SECTION("presenting an image that is not acquired") {
    require(swapchain.present());
    onlyMessage(context, "01430");
    CHECK(test.folder.files().empty());
  }
}

TEST_CASE("only the chosen devices present, and only in the chosen modes") {
  Capturing capturing{{.devices = 3,
                       .settings = {{"TANDEM_PRESENTERS", "0,2"},
                                    {"TANDEM_PRESENT_MODES", "local,local-multi-device"}},
                       .validate = false}};
  Context& context = capturing.context;
  VkSurfaceKHR surface = createHeadlessSurface(context);
  VkDeviceGroupPresentCapabilitiesKHR offered{
      VK_STRUCTURE_TYPE_DEVICE_GROUP_PRESENT_CAPABILITIES_KHR};
  require(vkGetDeviceGroupPresentCapabilitiesKHR(context.device(), &offered));
  CHECK(offered.modes == (local | localMultiDevice));
  CHECK(std::vector(offered.presentMask, offered.presentMask + 4) == std::vector{1U, 0U, 4U, 0U});

  Swapchain swapchain{context, surface, {.modes = allModes}};
  CHECK(rectanglesOf(context, 1, surface).empty());
  CHECK(rectanglesOf(context, 2, surface).at(0).offset.x == oddExtent.width / 2);
  const std::vector<Pixels> instances = noiseForEach(3);
  swapchain.show(instances, localMultiDevice, 0b101);
  CHECK(differences(capturing.takeFrame(),
                    expectedPicture(context, surface, instances, localMultiDevice, 0b101)) == "");
  CHECK(context.takeMessages().empty());

  for (const auto& [mode, mask, id] : {std::tuple{local, 0b010U, "01298"},
                                       {localMultiDevice, 0b111U, "01301"},
                                       {remote, 0b010U, "Tandem-present-mode"}}) {
    swapchain.show(instances, mode, mask);
    const auto messages = context.takeMessages();
    REQUIRE(messages.size() == 1);
    CHECK(messages[0].id.ends_with(id));
  }
}

TEST_CASE("a group without a presentation engine supports no surface") {
  Context context{forPresenting({.group = 1,
                                 .settings = {{"TANDEM_GROUPS", "1,1"}, {"TANDEM_PRESENTERS", "0"}},
                                 .validate = false})};
  VkSurfaceKHR surface = createHeadlessSurface(context);
  VkBool32 supported = VK_TRUE;
  require(vkGetPhysicalDeviceSurfaceSupportKHR(context.physicalDevice(), 0, surface, &supported));
  CHECK(supported == VK_FALSE);
  const StreamCapture errors;
  VkSwapchainKHR swapchain = VK_NULL_HANDLE;
  CHECK(createSwapchain(context, surface, {}, swapchain) == VK_ERROR_INITIALIZATION_FAILED);
  CHECK(errors.text().find("presentation engine") != std::string::npos);
}

}  // namespace
}  // namespace tandem::test
