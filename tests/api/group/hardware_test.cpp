// The settings that make the simulated machine awkward: see docs/hardware.md.
#include <algorithm>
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

/// A mapped buffer of 50 words in memory that is not coherent. Its last atom is not whole.
class NonCoherentBuffer {
 public:
  static constexpr VkDeviceSize bytes = 200;

  explicit NonCoherentBuffer(Context& context) : context_{context} {
    VkPhysicalDeviceMemoryProperties properties;
    vkGetPhysicalDeviceMemoryProperties(context.physicalDevice(), &properties);
    REQUIRE(properties.memoryTypes[1].propertyFlags ==
            (VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_CACHED_BIT));
    buffer = makeBuffer(
        context, bytes,
        {.alias = context.create(vkAllocateMemory, vkFreeMemory,
                                 {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, nullptr, bytes, 1})});
    map(VK_WHOLE_SIZE);
  }

  void map(VkDeviceSize size) {
    require(vkMapMemory(context_.device(), buffer.memory, 0, size, 0,
                        reinterpret_cast<void**>(&words)));
  }
  void flush(VkDeviceSize offset = 0, VkDeviceSize size = VK_WHOLE_SIZE) const {
    const VkMappedMemoryRange range{VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, nullptr, buffer.memory,
                                    offset, size};
    require(vkFlushMappedMemoryRanges(context_.device(), 1, &range));
  }
  void invalidate(VkDeviceSize offset = 0, VkDeviceSize size = VK_WHOLE_SIZE) const {
    const VkMappedMemoryRange range{VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, nullptr, buffer.memory,
                                    offset, size};
    require(vkInvalidateMappedMemoryRanges(context_.device(), 1, &range));
  }
  /// The first word of each atom, as the last device finds it.
  Words onDevice() const {
    const Buffer copy = makeBuffer(context_, bytes);
    const VkBufferCopy all{0, 0, bytes};
    context_.run(
        [&](VkCommandBuffer commands) {
          vkCmdCopyBuffer(commands, buffer.handle, copy.handle, 1, &all);
        },
        1U << (context_.deviceCount() - 1));
    return ofEachAtom(reinterpret_cast<const uint32_t*>(copy.mapped));
  }
  Words onHost() const { return ofEachAtom(words); }
  void fillOnHost(uint32_t value) const { std::fill_n(words, bytes / 4, value); }
  void fillOnDevice(uint32_t value) const {
    context_.run(
        [&](VkCommandBuffer commands) {
          vkCmdFillBuffer(commands, buffer.handle, 0, bytes, value);
        },
        1);
  }

  Buffer buffer;
  uint32_t* words = nullptr;

 private:
  static Words ofEachAtom(const uint32_t* all) { return {all[0], all[16], all[32], all[48]}; }

  Context& context_;
};

const Variables nonCoherent{{"TANDEM_NON_COHERENT_MEMORY", "1"}};
constexpr uint32_t poison = 0xdec020e0;

TEST_CASE("by default, all memory that can be mapped is coherent") {
  const Context context{{.settings = {{"TANDEM_PROFILE", GENERATE("ideal", "minimal")}}}};
  VkPhysicalDeviceMemoryProperties properties;
  vkGetPhysicalDeviceMemoryProperties(context.physicalDevice(), &properties);
  REQUIRE(properties.memoryTypeCount == 4);
  for (const uint32_t type : {1, 2, 3})
    CHECK((properties.memoryTypes[type].propertyFlags & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT) != 0);
}

TEST_CASE("only the atoms that are flushed or invalidated pass between host and device") {
  Context context{{.devices = GENERATE(1U, 2U), .settings = nonCoherent}};
  REQUIRE(context.limits().nonCoherentAtomSize == 64);
  const NonCoherentBuffer memory{context};
  memory.fillOnHost(1);
  CHECK(memory.onDevice() == Words{0, 0, 0, 0});
  memory.flush(64, 64);
  memory.flush(192, 8);
  CHECK(memory.onDevice() == Words{0, 1, 0, 1});
  memory.flush();

  memory.fillOnDevice(2);
  CHECK(memory.onHost() == Words(4, poison));
  memory.invalidate(128);
  CHECK(memory.onHost() == Words{poison, poison, 2, 2});
  // A flush writes back nothing that the host has not written.
  memory.flush();
  CHECK(memory.onDevice() == Words(4, 2));
}

TEST_CASE("the host can write the same value again after a device has changed it") {
  Variables settings = nonCoherent;
  settings.emplace_back("TANDEM_CHECK", GENERATE("0", "1"));
  Context context{{.settings = settings}};
  const NonCoherentBuffer memory{context};
  for (const bool readsBack : {false, false, true, false}) {
    memory.fillOnHost(0);
    memory.flush();
    CHECK(memory.onDevice() == Words(4, 0));
    memory.fillOnDevice(7);
    if (!readsBack) continue;
    memory.invalidate();
    CHECK(memory.onHost() == Words(4, 7));
  }
}

TEST_CASE("unmapping flushes nothing, and a whole size ends with the mapping") {
  Context context{{.settings = nonCoherent}};
  NonCoherentBuffer memory{context};
  memory.fillOnHost(1);
  vkUnmapMemory(context.device(), memory.buffer.memory);
  memory.map(128);
  memory.flush(64);
  CHECK(memory.onDevice() == Words{0, 1, 0, 0});
}

TEST_CASE("a range that breaks the rules of atoms is reported, and covers those that it touches") {
  Context context{{.settings = nonCoherent, .validate = false}};
  const StreamCapture errors;
  NonCoherentBuffer memory{context};
  const auto reported = [&](const char* vuid) {
    const std::vector<Message> messages = context.takeMessages();
    return messages.size() == 1 && messages[0].id.ends_with(vuid);
  };
  memory.fillOnHost(1);
  memory.flush(68, 60);
  CHECK(reported("00687"));
  CHECK(memory.onDevice() == Words{0, 1, 0, 0});
  memory.invalidate(128, 4);
  CHECK(reported("01390"));
  CHECK(memory.onHost() == Words{1, 1, 0, 1});
  memory.flush(192, 64);
  CHECK(reported("00685"));
  vkUnmapMemory(context.device(), memory.buffer.memory);
  memory.flush();
  CHECK(reported("00684"));
  memory.map(100);
  memory.flush();
  CHECK(reported("01389"));
  memory.flush(128);
  CHECK(reported("00686"));
}

TEST_CASE("QRY-2: a clock offset shows in timestamps and in calibrated ones") {
  constexpr uint64_t offset = 3'600'000'000'000;
  const std::vector<uint32_t> members = GENERATE(Words{0, 1, 2}, Words{2, 0}, Words{1});
  Context context{{.devices = 3,
                   .members = members,
                   .settings = {{"TANDEM_CLOCK_OFFSET", "3600s"}},
                   .deviceExtensions = {VK_EXT_CALIBRATED_TIMESTAMPS_EXTENSION_NAME}}};
  const auto hostTime = [&] {
    constexpr auto type = VK_STRUCTURE_TYPE_CALIBRATED_TIMESTAMP_INFO_EXT;
    const std::array<VkCalibratedTimestampInfoEXT, 2> domains{
        {{type, nullptr, VK_TIME_DOMAIN_DEVICE_EXT},
         {type, nullptr, VK_TIME_DOMAIN_CLOCK_MONOTONIC_EXT}}};
    std::array<uint64_t, 2> times{};
    uint64_t deviation = 0;
    require(context.function<PFN_vkGetCalibratedTimestampsEXT>("vkGetCalibratedTimestampsEXT")(
        context.device(), 2, domains.data(), times.data(), &deviation));
    CHECK(times[0] - times[1] == members[0] * offset);
    return times[1];
  };
  for (uint32_t device = 0; device < members.size(); ++device) {
    VkQueryPool pool = makeQueries(context, VK_QUERY_TYPE_TIMESTAMP, 1);
    const uint64_t before = hostTime();
    context.run(
        [&](VkCommandBuffer commands) {
          vkCmdWriteTimestamp(commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, pool, 0);
        },
        1U << device);
    const uint64_t written = awaitResults(context, pool, 1).at(0) - members[device] * offset;
    CHECK(before <= written);
    CHECK(written <= hostTime());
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
