// The settings that make the simulated machine awkward: see docs/hardware.md.
#include <array>

#include "tests/api/group/group.hpp"

namespace tandem::test {
namespace {

constexpr VkDeviceSize mebibyte = 1 << 20;

std::vector<VkPhysicalDeviceGroupProperties> groupsOf(const Context& context) {
  return enumerate<VkPhysicalDeviceGroupProperties>(
      {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_GROUP_PROPERTIES},
      vkEnumeratePhysicalDeviceGroups, context.instance());
}

VkResult tryAllocation(Context& context, VkDeviceSize bytes, uint32_t deviceMask) {
  const VkMemoryAllocateFlagsInfo flags{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, nullptr,
                                        VK_MEMORY_ALLOCATE_DEVICE_MASK_BIT, deviceMask};
  const VkMemoryAllocateInfo info{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, &flags, bytes, 0};
  VkDeviceMemory memory = VK_NULL_HANDLE;
  const VkResult result = vkAllocateMemory(context.device(), &info, nullptr, &memory);
  if (result == VK_SUCCESS)
    context.defer([&context, memory] { vkFreeMemory(context.device(), memory, nullptr); });
  return result;
}

/// What is left of each device's local heap, in MiB.
Words freeMebibytes(const Context& context) {
  Words left;
  for (uint32_t device = 0; device < context.deviceCount(); ++device) {
    VkPhysicalDeviceMemoryBudgetPropertiesEXT budget{
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT};
    VkPhysicalDeviceMemoryProperties2 all{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PROPERTIES_2,
                                          &budget};
    vkGetPhysicalDeviceMemoryProperties2(context.physicalDevice(device), &all);
    left.push_back(static_cast<uint32_t>((budget.heapBudget[0] - budget.heapUsage[0]) / mebibyte));
  }
  return left;
}

VkPeerMemoryFeatureFlags peerFeatures(const Context& context, uint32_t heap) {
  VkPeerMemoryFeatureFlags features = 0;
  vkGetDeviceGroupPeerMemoryFeatures(context.device(), heap, 0, 1, &features);
  return features;
}

TEST_CASE("DEV-1: devices fall into the groups that are asked for, and a device spans only one") {
  Context context{
      {.devices = 3, .group = 1, .settings = {{"TANDEM_GROUPS", "1,3,2"}}, .validate = false}};
  const auto groups = groupsOf(context);
  REQUIRE(groups.size() == 3);
  CHECK(groups[0].subsetAllocation == VK_FALSE);
  CHECK(groups[2].physicalDeviceCount == 2);

  const Buffer buffer = makeBuffer(context, 4, {.memory = {.deviceLocal = true}});
  for (const uint32_t device : {0U, 1U, 2U})
    context.run([&](VkCommandBuffer commands) { fill(commands, buffer, device); }, 1U << device);
  for (const uint32_t device : {0U, 1U, 2U})
    CHECK(readBuffer(context, buffer, device) == Words{device});

  const std::array mixed{groups[1].physicalDevices[0], groups[2].physicalDevices[0]};
  const VkDeviceGroupDeviceCreateInfo members{VK_STRUCTURE_TYPE_DEVICE_GROUP_DEVICE_CREATE_INFO,
                                              nullptr, 2, mixed.data()};
  const VkDeviceCreateInfo info{VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, &members};
  VkDevice device = VK_NULL_HANDLE;
  context.allowMessage("Loader Message");  // It remarks on any device that cannot be created.
  CHECK(vkCreateDevice(mixed[0], &info, nullptr, &device) == VK_ERROR_INITIALIZATION_FAILED);
  CHECK(context.takeMessages().at(0).id.ends_with("00376"));
}

TEST_CASE("MEM-2: each device's heap is enforced, and its budget says what is left") {
  Context context{{.devices = 2, .settings = {{"TANDEM_HEAP_SIZE", "16"}}}};
  const StreamCapture errors;
  {
    const Context::Scope scope{context};
    CHECK(tryAllocation(context, 10 * mebibyte, 0b10) == VK_SUCCESS);
    CHECK(tryAllocation(context, 7 * mebibyte, 0b11) == VK_ERROR_OUT_OF_DEVICE_MEMORY);
    CHECK(errors.text().find("the heap of device 1 has 6291456 of") != std::string::npos);
    CHECK(freeMebibytes(context) == Words{16, 6});
    CHECK(tryAllocation(context, 6 * mebibyte, 0b11) == VK_SUCCESS);
    CHECK(freeMebibytes(context) == Words{10, 0});
  }
  CHECK(freeMebibytes(context) == Words{16, 16});
}

TEST_CASE(
    "MEM-2, MEM-4: the minimal profile charges every device, and allows only copies to peers") {
  Context context{
      {.devices = 2, .settings = {{"TANDEM_PROFILE", "minimal"}, {"TANDEM_HEAP_SIZE", "16"}}}};
  CHECK(groupsOf(context).at(0).subsetAllocation == VK_FALSE);
  CHECK(tryAllocation(context, 10 * mebibyte, 0b10) == VK_SUCCESS);
  CHECK(freeMebibytes(context) == Words{6, 6});
  CHECK(peerFeatures(context, 0) == VK_PEER_MEMORY_FEATURE_COPY_DST_BIT);
  CHECK(peerFeatures(context, 1) == 0b1111);
}

TEST_CASE("MEM-4: peer features that are named override the profile's") {
  const Context context{{.devices = 2,
                         .settings = {{"TANDEM_PROFILE", "minimal"},
                                      {"TANDEM_PEER_FEATURES", "Generic-Src, copy-dst"}}}};
  CHECK(peerFeatures(context, 0) ==
        (VK_PEER_MEMORY_FEATURE_COPY_DST_BIT | VK_PEER_MEMORY_FEATURE_GENERIC_SRC_BIT));
}

TEST_CASE("a skew decides which device loses a race, after a group barrier too", "[races]") {
  for (const uint32_t seed : {0U, 1U, 6U, 7U}) {
    CAPTURE(seed);
    Context context{{.devices = 2, .settings = {{"TANDEM_SKEW", std::to_string(seed)}}}};
    const Buffer shared = makeBuffer(context, 8);
    const Words late(2, 1 - seed % 2);
    VkCommandBuffer race = context.record([&](VkCommandBuffer commands) {
      for (const uint32_t word : {0U, 1U}) {
        for (const uint32_t device : {0U, 1U}) {
          vkCmdSetDeviceMask(commands, 1U << device);
          fill(commands, shared, device, word);
        }
        vkCmdSetDeviceMask(commands, 0b11);
        barrier(commands, VK_DEPENDENCY_DEVICE_GROUP_BIT);
      }
    });
    // On a busy machine, the early device's thread may not get a core in time.
    int asAsked = 0;
    for (int round = 0; round < 5; ++round) {
      context.submit(race);
      asAsked += std::memcmp(shared.mapped, late.data(), shared.bytes) == 0 ? 1 : 0;
    }
    CHECK(asAsked >= 3);
  }
}

TEST_CASE("the chosen allocation fails, and no other") {
  Context context{{.settings = {{"TANDEM_FAIL_ALLOCATION", "2"}}}};
  const StreamCapture errors;
  for (const VkResult expected : {VK_SUCCESS, VK_ERROR_OUT_OF_DEVICE_MEMORY, VK_SUCCESS})
    CHECK(tryAllocation(context, 64, 1) == expected);
  CHECK(errors.text().find("TANDEM_FAIL_ALLOCATION") != std::string::npos);
}

TEST_CASE("the chosen submission loses the device") {
  const Context context{{.devices = 2, .settings = {{"TANDEM_LOSE_AT_SUBMIT", "3"}}}};
  const StreamCapture errors;
  for (const VkResult expected :
       {VK_SUCCESS, VK_SUCCESS, VK_ERROR_DEVICE_LOST, VK_ERROR_DEVICE_LOST}) {
    CHECK(vkQueueSubmit(context.queue(), 0, nullptr, VK_NULL_HANDLE) == expected);
    CHECK(vkQueueWaitIdle(context.queue()) == expected);
  }
  CHECK(errors.text() == "tandem: error: the device is lost, as TANDEM_LOSE_AT_SUBMIT asks\n");
}

}  // namespace
}  // namespace tandem::test
