// Enumeration, memory instances and bindings.
#include <set>

#include "tests/api/group/group.hpp"

namespace tandem::test {
namespace {

constexpr MemoryOptions local{.deviceLocal = true};

constexpr const char* writeDeviceIndex = R"(#extension GL_EXT_device_group : require
  layout(binding = 0) buffer Out { uint word; };
  void main() { word = 100 + gl_DeviceIndex; })";

/// Each device is bound to the next one's instance.
Words rotated(const Group& group) {
  return group.each([&](uint32_t device) { return (device + 1) % group.deviceCount(); });
}

VkResult tryAllocate(Group& group, VkDeviceSize bytes, uint32_t mask) {
  const VkMemoryAllocateFlagsInfo owners{.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
                                         .flags = VK_MEMORY_ALLOCATE_DEVICE_MASK_BIT,
                                         .deviceMask = mask};
  const VkMemoryAllocateInfo info{
      .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, .pNext = &owners, .allocationSize = bytes};
  VkDeviceMemory memory = VK_NULL_HANDLE;
  const VkResult result = vkAllocateMemory(group.device(), &info, nullptr, &memory);
  group.defer([&group, memory] { vkFreeMemory(group.device(), memory, nullptr); });
  return result;
}

}  // namespace

TEST_CASE("DEV-1: one group holds every device, and they differ only in their UUIDs") {
  const uint32_t devices = GENERATE(1U, 2U, 3U, 4U, 32U);
  const Context context{{.devices = devices}};
  const auto groups = enumerate(
      VkPhysicalDeviceGroupProperties{.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_GROUP_PROPERTIES},
      vkEnumeratePhysicalDeviceGroups, context.instance());
  REQUIRE(groups.size() == 1);
  CHECK(groups[0].physicalDeviceCount == devices);
  CHECK((groups[0].subsetAllocation == VK_TRUE) == (devices > 1));
  uint32_t room = 0;
  VkPhysicalDeviceGroupProperties unused{.sType = groups[0].sType};
  CHECK(vkEnumeratePhysicalDeviceGroups(context.instance(), &room, &unused) == VK_INCOMPLETE);

  std::set<Bytes> uuids;
  std::set<std::string> names;
  for (uint32_t index = 0; index < devices; ++index) {
    VkPhysicalDeviceIDProperties ids{.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ID_PROPERTIES};
    VkPhysicalDeviceProperties2 all{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &ids};
    vkGetPhysicalDeviceProperties2(context.physicalDevice(index), &all);
    uuids.emplace(std::begin(ids.deviceUUID), std::end(ids.deviceUUID));
    names.emplace(all.properties.deviceName);
    CHECK(ids.deviceLUIDValid == VK_FALSE);
  }
  CHECK(uuids.size() == devices);
  CHECK(names.size() == 1);
}

TEST_CASE("DEV-2, SH-1: a device's index is its place in the member list") {
  const Words members = GENERATE(Words{3}, Words{2, 0}, Words{3, 1, 2}, Words{1, 3, 0, 2});
  Context context{{.devices = 4, .members = members}};
  const Buffer buffer = makeBuffer(context, 4, {.memory = local});
  dispatch(context, {.shader = writeDeviceIndex, .bindings = {storageBuffer(buffer)}});
  for (uint32_t device = 0; device < members.size(); ++device)
    CHECK(readBuffer(context, buffer, device) == Words{100 + device});
}

TEST_CASE("DEV-3: every queue spans all devices, also under the extensions' names") {
  const uint32_t devices = GENERATE(2U, 3U, 4U);
  const uint32_t family = GENERATE(0U, 1U, 2U);
  Context context{{.devices = devices,
                   .instanceExtensions = {"VK_KHR_device_group_creation"},
                   .deviceExtensions = {"VK_KHR_device_group", "VK_KHR_bind_memory2"}}};
  CHECK(context.function<PFN_vkVoidFunction>("vkEnumeratePhysicalDeviceGroupsKHR") != nullptr);
  CHECK(context.function<PFN_vkVoidFunction>("vkBindImageMemory2KHR") != nullptr);
  const auto setMask = context.function<PFN_vkCmdSetDeviceMask>("vkCmdSetDeviceMaskKHR");
  const Buffer buffer = makeBuffer(context, 4, {.memory = local});
  VkCommandBuffer commands = context.record(
      [&](VkCommandBuffer recording) {
        for (uint32_t device = 0; device < devices; ++device) {
          setMask(recording, 1U << device);
          fill(recording, buffer, 10 + device);
        }
      },
      {.family = family});
  const uint32_t mask = context.allDevices();
  const VkDeviceGroupSubmitInfo all{.sType = VK_STRUCTURE_TYPE_DEVICE_GROUP_SUBMIT_INFO,
                                    .commandBufferCount = 1,
                                    .pCommandBufferDeviceMasks = &mask};
  const VkSubmitInfo info{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                          .pNext = &all,
                          .commandBufferCount = 1,
                          .pCommandBuffers = &commands};
  require(vkQueueSubmit(context.queue(family, 1), 1, &info, VK_NULL_HANDLE));
  require(vkQueueWaitIdle(context.queue(family, 1)));
  for (uint32_t device = 0; device < devices; ++device)
    CHECK(readBuffer(context, buffer, device) == Words{10 + device});
}

TEST_CASE("MEM-1: local memory has an instance on each device, and host memory has one") {
  Group group{GENERATE(2U, 3U, 4U)};
  const Words values = group.each([](uint32_t device) { return 5 + device; });
  const Buffer separate = group.localBuffer();
  group.scatter(separate, values);
  CHECK(group.gather(separate) == values);

  const Buffer shared = makeBuffer(group, 4);
  group.scatter(shared, values);
  const Buffer seen = group.localBuffer();
  group.run([&](VkCommandBuffer commands) { copyWord(commands, shared, seen); });
  CHECK(group.gather(seen) == group.byMask(group.allDevices(), values.back()));
}

TEST_CASE("MEM-1: a missing instance reads poison, drops writes and is reported") {
  Group group{GENERATE(2U, 3U, 4U)};
  const uint32_t owners = group.allDevices() & ~1U;
  const Buffer buffer =
      makeBuffer(group, 4, {.memory = {.deviceLocal = true, .deviceMask = owners}});
  group.run([&](VkCommandBuffer commands) { fill(commands, buffer, 7); }, owners);
  CHECK(group.takeIds().empty());
  group.run([&](VkCommandBuffer commands) { fill(commands, buffer, 9); }, 1);
  CHECK(group.gather(buffer) == group.byMask(owners, 7, 0xfddf3fff));
  CHECK(group.takeIds() == Ids{"Tandem-peer-access"});
}

TEST_CASE("new local memory holds each device's poison, and never loses written bytes to it") {
  Group group{GENERATE(2U, 3U, 4U)};
  // The larger size is poisoned page by page, on demand.
  const VkDeviceSize bytes = GENERATE(VkDeviceSize{1000}, VkDeviceSize{80} << 20);
  VkDeviceMemory memory = allocateMemory(group, {bytes + 64, 64, ~0U}, local);
  const Buffer head = makeBuffer(group, 4, {.alias = memory});
  group.run([&](VkCommandBuffer commands) { fill(commands, head, 1); });
  const Buffer whole = makeBuffer(group, bytes, {.alias = memory});
  const Buffer samples = group.localBuffer(4);
  group.run([&](VkCommandBuffer commands) {
    const std::array<VkBufferCopy, 3> regions{{{0, 0, 8}, {bytes / 2, 8, 4}, {bytes - 4, 12, 4}}};
    vkCmdCopyBuffer(commands, whole.handle, samples.handle, countOf(regions), regions.data());
  });
  for (uint32_t device = 0; device < group.deviceCount(); ++device) {
    const uint32_t poison = 0xdec020e0 + device * 0x01010101;
    CHECK(readBuffer(group, samples, device) == Words{1, poison, poison, poison});
  }
}

TEST_CASE("MEM-2: an allocation is charged to the devices of its mask alone") {
  Group group{GENERATE(2U, 3U, 4U)};
  VkPhysicalDeviceMemoryProperties memory;
  vkGetPhysicalDeviceMemoryProperties(group.physicalDevice(), &memory);
  const VkDeviceSize piece = std::min(memory.memoryHeaps[0].size, VkDeviceSize{1} << 31);
  {
    const Context::Scope scope{group};
    for (VkDeviceSize used = piece; used <= memory.memoryHeaps[0].size; used += piece)
      REQUIRE(tryAllocate(group, piece, 2) == VK_SUCCESS);
    CHECK(tryAllocate(group, piece, 2) == VK_ERROR_OUT_OF_DEVICE_MEMORY);
    CHECK(tryAllocate(group, piece, group.allDevices()) == VK_ERROR_OUT_OF_DEVICE_MEMORY);
    CHECK(tryAllocate(group, piece, group.allDevices() & ~2U) == VK_SUCCESS);
  }
  CHECK(tryAllocate(group, piece, group.allDevices()) == VK_SUCCESS);
}

TEST_CASE("MEM-3: only memory with one instance can be mapped") {
  Group group{GENERATE(2U, 3U, 4U), {.validate = false}};
  const auto map = [&](const Buffer& buffer, void*& data) {
    return vkMapMemory(group.device(), buffer.memory, 0, VK_WHOLE_SIZE, 0, &data);
  };
  void* data = nullptr;
  const uint32_t mask = 1U << group.last();
  const Buffer single = makeBuffer(group, 4, {.memory = {.deviceLocal = true, .deviceMask = mask}});
  REQUIRE(map(single, data) == VK_SUCCESS);
  *static_cast<uint32_t*>(data) = 31;
  CHECK(readBuffer(group, single, group.last()) == Words{31});
  CHECK(group.takeIds() == Ids{"00682"});

  CHECK(map(group.localBuffer(), data) == VK_ERROR_MEMORY_MAP_FAILED);
  CHECK(group.takeIds() == Ids{"00683"});
}

TEST_CASE("MEM-4, MEM-5, BND-1, BND-2: copies and shaders reach a peer's instance") {
  Group group{GENERATE(2U, 3U, 4U)};
  for (const uint32_t heap : {0U, 1U}) {
    for (uint32_t device = 0; device < group.deviceCount(); ++device) {
      VkPeerMemoryFeatureFlags features = 0;
      vkGetDeviceGroupPeerMemoryFeatures(group.device(), heap, device, rotated(group)[device],
                                         &features);
      CHECK(features == 0xf);
    }
  }
  const Buffer own = group.localBuffer();
  const Buffer next = makeBuffer(group, 4, {.alias = own.memory, .deviceIndices = rotated(group)});
  group.scatter(own, group.each([](uint32_t device) { return device; }));
  CHECK(group.gather(next) == rotated(group));

  dispatch(group, {.shader = writeDeviceIndex, .bindings = {storageBuffer(next)}});
  CHECK(group.gather(own) == group.each([&](uint32_t device) {
    return 100 + (device + group.last()) % group.deviceCount();
  }));
}

TEST_CASE("MEM-6: each device resolves a buffer's one address through its own binding") {
  Group group{GENERATE(2U, 3U, 4U)};
  const Buffer buffer =
      makeBuffer(group, 8,
                 {.memory = {.deviceLocal = true, .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT},
                  .deviceIndices = rotated(group),
                  .extraUsage = VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT});
  const VkBufferDeviceAddressInfo info{.sType = VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO,
                                       .buffer = buffer.handle};
  const VkDeviceAddress address = group.function<PFN_vkGetBufferDeviceAddress>(
      "vkGetBufferDeviceAddressKHR")(group.device(), &info);
  const Pipeline pipeline = makeComputePipeline(group, {.shader = R"(
    #extension GL_EXT_device_group : require
    #extension GL_EXT_buffer_reference : require
    layout(buffer_reference, buffer_reference_align = 4) buffer Word { uint value; };
    layout(push_constant) uniform Constants { Word target; };
    void main() { target.value = gl_DeviceIndex; })"});
  group.run([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    pipeline.push(commands, address + 4);
    vkCmdDispatch(commands, 1, 1, 1);
  });
  const Buffer own = makeBuffer(group, 8, {.alias = buffer.memory});
  CHECK(group.gather(own, 1) ==
        group.each([&](uint32_t device) { return (device + group.last()) % group.deviceCount(); }));
}

TEST_CASE("BND-1, BND-5: an alias of an image reaches a peer through views and attachments") {
  Group group{GENERATE(2U, 3U, 4U)};
  ImageOptions options{
      .format = VK_FORMAT_R32_UINT, .extent = {32, 32, 1}, .flags = VK_IMAGE_CREATE_ALIAS_BIT};
  const Image own = makeImage(group, options);
  options.alias = own.memory;
  options.deviceIndices = rotated(group);
  const Target target{group, {.colors = {options.format}, .images = {makeImage(group, options)}}};
  target.draw({.fragment = R"(#extension GL_EXT_device_group : require
    layout(location = 0) out uint index;
    void main() { index = gl_DeviceIndex; })"});
  for (uint32_t device = 0; device < group.deviceCount(); ++device) {
    const Picture picture = readPicture(group, own, {.device = rotated(group)[device]});
    CHECK(differences(picture, {1.0 * device, 0, 0, 1}) == "");
  }
}

TEST_CASE("BND-3, BND-4, BND-5: a split image takes each block from the instance that it names") {
  Group group{GENERATE(2U, 3U, 4U)};
  const uint32_t devices = group.deviceCount();
  const auto shapes =
      enumerate(VkSparseImageFormatProperties{}, vkGetPhysicalDeviceSparseImageFormatProperties,
                group.physicalDevice(), VK_FORMAT_R32_UINT, VK_IMAGE_TYPE_2D, VK_SAMPLE_COUNT_1_BIT,
                VkImageUsageFlags{VK_IMAGE_USAGE_TRANSFER_DST_BIT}, VK_IMAGE_TILING_OPTIMAL);
  REQUIRE(shapes.size() == 1);
  const uint32_t side = shapes[0].imageGranularity.width;
  REQUIRE(side == 128);

  // A column of blocks for each device, the last one cut short. Device i finds column (i + j) % N
  // in instance j.
  const VkExtent3D extent{side * devices - 40, side + 9, 1};
  ImageOptions options{
      .format = VK_FORMAT_R32_UINT,
      .extent = extent,
      .flags = VK_IMAGE_CREATE_ALIAS_BIT | VK_IMAGE_CREATE_SPLIT_INSTANCE_BIND_REGIONS_BIT};
  const Image own = makeImage(group, options);
  options.alias = own.memory;
  for (uint32_t entry = 0; entry < devices * devices; ++entry) {
    const uint32_t x = (entry / devices + entry % devices) % devices * side;
    options.splitRegions.push_back(
        {{static_cast<int32_t>(x), 0}, {std::min(side, extent.width - x), extent.height}});
  }
  const Image split = makeImage(group, options);

  const Target target{
      group,
      {.extent = {extent.width, extent.height}, .colors = {options.format}, .images = {split}}};
  target.draw({.fragment = R"(#extension GL_EXT_device_group : require
    layout(location = 0) out uint place;
    void main() { place = gl_DeviceIndex * 1000000 + uint(gl_FragCoord.y) * 1000 + uint(gl_FragCoord.x); })"});
  for (uint32_t device = 0; device < devices; ++device) {
    CHECK(differences(readPicture(group, split, {.device = device}), [&](int x, int y) {
            return Color{device * 1e6 + y * 1000 + x, 0, 0, 1};
          }) == "");
    CHECK(differences(readPicture(group, own, {.device = device}), [&](int x, int y) {
            const uint32_t writer = (static_cast<uint32_t>(x) / side + devices - device) % devices;
            return Color{writer * 1e6 + y * 1000 + x, 0, 0, 1};
          }) == "");
  }
  const Buffer raw = makeBuffer(group, VkDeviceSize{65536} * devices * 2, {.alias = own.memory});
  // In instance 0, block 1 is column 1, and block N starts the second row of blocks.
  const Words words = readBuffer(group, raw, 0);
  CHECK(words[16384] == 1000000 + side);
  CHECK(words[size_t{16384} * devices] == side * 1000);
}

TEST_CASE("MEM-3: local memory of the host-visible type can be mapped if it has one instance") {
  Context context{{.devices = 2, .settings = {{"TANDEM_CHECK", "1"}}, .validate = false}};
  VkPhysicalDeviceMemoryProperties properties;
  vkGetPhysicalDeviceMemoryProperties(context.physicalDevice(), &properties);
  constexpr uint32_t type = 3;
  CHECK(properties.memoryTypes[type].propertyFlags ==
        (VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT | VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT |
         VK_MEMORY_PROPERTY_HOST_COHERENT_BIT));
  const VkMemoryRequirements requirements{64, 64, 1U << type};
  void* mapped = nullptr;
  VkDeviceMemory onBoth =
      allocateMemory(context, requirements, {.deviceLocal = true, .deviceMask = 0b11});
  CHECK(vkMapMemory(context.device(), onBoth, 0, 4, 0, &mapped) == VK_ERROR_MEMORY_MAP_FAILED);
  CHECK(context.takeMessages().at(0).id.ends_with("00683"));

  VkDeviceMemory onSecond =
      allocateMemory(context, requirements, {.deviceLocal = true, .deviceMask = 0b10});
  require(vkMapMemory(context.device(), onSecond, 0, 4, 0, &mapped));
  auto& word = *static_cast<uint32_t*>(mapped);
  word = 41;
  const Buffer buffer = makeBuffer(context, 4, {.alias = onSecond, .deviceIndices = {1, 1}});
  CHECK(readBuffer(context, buffer, 0) == Words{41});
  writeBuffer(context, buffer, {42, 0, 0, 0}, 0b10);
  CHECK(word == 42);

  // By default there is one instance, and every device is bound to it.
  VkDeviceMemory onFirst = allocateMemory(context, requirements, {.deviceLocal = true});
  require(vkMapMemory(context.device(), onFirst, 0, 4, 0, &mapped));
  *static_cast<uint32_t*>(mapped) = 43;
  CHECK(readBuffer(context, makeBuffer(context, 4, {.alias = onFirst}), 1) == Words{43});
}

}  // namespace tandem::test
