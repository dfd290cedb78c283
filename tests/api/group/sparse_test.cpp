// Sparse resources, which have a page table on each device.
#include <fstream>
#include <numeric>

#include "tests/api/group/group.hpp"

namespace tandem::test {
namespace {

constexpr VkDeviceSize pageBytes = 65536;
constexpr uint32_t pageWords = pageBytes / sizeof(uint32_t);

Buffer makeSparseBuffer(Group& group, VkDeviceSize pages) {
  return {.handle = group.create(
              vkCreateBuffer, vkDestroyBuffer,
              {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
               .flags = VK_BUFFER_CREATE_SPARSE_BINDING_BIT |
                        VK_BUFFER_CREATE_SPARSE_RESIDENCY_BIT | VK_BUFFER_CREATE_SPARSE_ALIASED_BIT,
               .size = pages * pageBytes,
               .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT |
                        VK_BUFFER_USAGE_STORAGE_BUFFER_BIT}),
          .bytes = pages * pageBytes};
}

/// Fills in `sType`, and does not wait.
void bindSparse(Group& group, VkBindSparseInfo info, uint32_t resourceDevice,
                uint32_t memoryDevice) {
  const VkDeviceGroupBindSparseInfo devices{VK_STRUCTURE_TYPE_DEVICE_GROUP_BIND_SPARSE_INFO,
                                            info.pNext, resourceDevice, memoryDevice};
  info.sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO;
  info.pNext = &devices;
  require(vkQueueBindSparse(group.queue(), 1, &info, VK_NULL_HANDLE));
}

void bindBuffer(Group& group, const Buffer& buffer, const std::vector<VkSparseMemoryBind>& binds,
                uint32_t resourceDevice, uint32_t memoryDevice) {
  const VkSparseBufferMemoryBindInfo pages{buffer.handle, countOf(binds), binds.data()};
  bindSparse(group, {.bufferBindCount = 1, .pBufferBinds = &pages}, resourceDevice, memoryDevice);
  group.finish();
}

}  // namespace

TEST_CASE("BND-6: a batch edits one device's page table, and points it at any instance") {
  Group group{GENERATE(2U, 3U, 4U)};
  const Buffer backing = group.localBuffer(2 * pageWords);
  group.scatter(backing, group.each([](uint32_t device) { return 10 + device; }));
  const Buffer sparse = makeSparseBuffer(group, 4);
  const auto next = [&](uint32_t device) { return (device + 1) % group.deviceCount(); };
  // The pages are swapped, and the first of the memory appears twice.
  for (uint32_t device = 0; device < group.deviceCount(); ++device) {
    bindBuffer(group, sparse,
               {{0, pageBytes, backing.memory, pageBytes},
                {pageBytes, pageBytes, backing.memory, 0},
                {3 * pageBytes, pageBytes, backing.memory, 0}},
               device, next(device));
  }
  const Words ofNext = group.each([&](uint32_t device) { return 10 + next(device); });
  CHECK(group.gather(sparse, pageWords) == ofNext);
  CHECK(group.gather(sparse, 3 * pageWords) == ofNext);

  dispatch(group, {.shader = R"(#extension GL_EXT_device_group : require
                     layout(binding = 0) buffer Pages { uint words[]; };
                     void main() { words[5] = 100 + gl_DeviceIndex; words[2 * 16384] = 1; })",
                   .bindings = {storageBuffer(sparse)}});
  for (uint32_t device = 0; device < group.deviceCount(); ++device)
    CHECK(readBuffer(group, backing, next(device))[pageWords + 5] == 100 + device);

  bindBuffer(group, sparse, {{pageBytes, pageBytes}}, 0, 0);
  group.run([&](VkCommandBuffer commands) { fill(commands, sparse, 77, pageWords); });
  CHECK(group.gather(backing) == group.byMask(2, 11, 77));
}

TEST_CASE("a binding that needs too many mappings loses the device, and leaves the program some") {
  uint32_t most = 0;
  std::ifstream{"/proc/sys/vm/max_map_count"} >> most;
  // Where the system has more, the largest buffer cannot use them up.
  if (most > 65535) return;
  const StreamCapture errors;
  Group group{2, {.validate = false}};
  const Buffer backing = group.localBuffer(pageWords);
  const Buffer sparse = makeSparseBuffer(group, most);
  std::vector<VkSparseMemoryBind> binds(most, {0, pageBytes, backing.memory});
  for (uint32_t page = 0; page < most; ++page) binds[page].resourceOffset = page * pageBytes;
  CHECK_THROWS(bindBuffer(group, sparse, binds, 0, 0));
  CHECK(errors.text().find("vm.max_map_count") != std::string::npos);

  Group another{2};
  const Buffer word = another.localBuffer(1);
  another.scatter(word, {3, 4});
  CHECK(another.gather(word) == Words{3, 4});
}

TEST_CASE("BND-6: by default only device 0 is bound, and host writes to its memory are kept") {
  Group group{GENERATE(2U, 3U, 4U)};
  const Buffer backing = makeBuffer(group, pageBytes);
  const Buffer sparse = makeSparseBuffer(group, 1);
  backing.mapped[0] = 8;
  const VkSparseMemoryBind page{0, pageBytes, backing.memory};
  const VkSparseBufferMemoryBindInfo pages{sparse.handle, 1, &page};
  const VkBindSparseInfo info{
      .sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO, .bufferBindCount = 1, .pBufferBinds = &pages};
  require(vkQueueBindSparse(group.queue(), 1, &info, VK_NULL_HANDLE));
  backing.mapped[4] = 9;
  group.finish();
  CHECK(group.gather(sparse, 0) == group.byMask(1, 8));
  CHECK(group.gather(sparse, 1) == group.byMask(1, 9));
}

TEST_CASE("BND-6: a batch's semaphores hold up its resource device alone") {
  Group group{GENERATE(2U, 3U, 4U), {.validate = false}};
  const Buffer backing = makeBuffer(group, pageBytes);
  backing.mapped[0] = 8;
  const Buffer sparse = makeSparseBuffer(group, 1);
  VkSemaphore gate = group.makeSemaphore();
  VkSemaphore done = group.makeSemaphore();
  const uint64_t one = 1;
  const VkTimelineSemaphoreSubmitInfo values{
      VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO, nullptr, 1, &one, 1, &one};
  const VkSparseMemoryBind page{0, pageBytes, backing.memory};
  const VkSparseBufferMemoryBindInfo pages{sparse.handle, 1, &page};
  bindSparse(group,
             {.pNext = &values,
              .waitSemaphoreCount = 1,
              .pWaitSemaphores = &gate,
              .bufferBindCount = 1,
              .pBufferBinds = &pages,
              .signalSemaphoreCount = 1,
              .pSignalSemaphores = &done},
             group.last(), 0);
  CHECK(group.valueOf(done) == 0);
  group.start({.signals = {{gate, 1, 0}}});
  CHECK(group.await(done, 1));
  CHECK(group.gather(sparse) == group.byMask(1U << group.last(), 8));
}

TEST_CASE("BND-6: the blocks of an image's region follow each other in memory") {
  Group group{GENERATE(2U, 3U, 4U)};
  const bool volume = GENERATE(false, true);
  constexpr uint32_t side = 128;
  // Level 1 is three blocks wide and two high, the last of each cut short, with two slices.
  Image image{.options = {.format = VK_FORMAT_R32_UINT,
                          .extent = {2 * (2 * side + 7), 2 * (side + 3), volume ? 4U : 1U},
                          .type = volume ? VK_IMAGE_TYPE_3D : VK_IMAGE_TYPE_2D,
                          .levels = 2,
                          .layers = volume ? 1U : 2U}};
  image.handle = group.create(
      vkCreateImage, vkDestroyImage,
      {.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
       .flags = VK_IMAGE_CREATE_SPARSE_BINDING_BIT | VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT,
       .imageType = image.options.type,
       .format = image.options.format,
       .extent = image.options.extent,
       .mipLevels = image.options.levels,
       .arrayLayers = image.options.layers,
       .samples = VK_SAMPLE_COUNT_1_BIT,
       .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_SAMPLED_BIT});
  const auto needs = enumerate(VkSparseImageMemoryRequirements{},
                               vkGetImageSparseMemoryRequirements, group.device(), image.handle);
  REQUIRE(needs.size() == 1);
  CHECK(needs[0].formatProperties.imageGranularity.height == side);
  CHECK(needs[0].imageMipTailFirstLod == 2);
  makeGeneral(group, image, VK_IMAGE_LAYOUT_UNDEFINED);

  Words counting(4 * size_t{pageWords});
  std::iota(counting.begin(), counting.end(), 1);
  const Buffer backing = group.localBuffer(countOf(counting));
  writeBuffer(group, backing, reinterpreted<uint8_t>(counting), 1);
  const VkSparseImageMemoryBind region{
      .subresource = {VK_IMAGE_ASPECT_COLOR_BIT, 1, volume ? 0U : 1U},
      .offset = {side, 0, volume ? 1 : 0},
      .extent = {side + 7, side + 3, 1},
      .memory = backing.memory};
  const VkSparseImageMemoryBindInfo regions{image.handle, 1, &region};
  bindSparse(group, {.imageBindCount = 1, .pImageBinds = &regions}, group.last(), 0);
  group.finish();

  Picture expected{{2 * side + 7, side + 3, 2}, {0, 0, 0, 1}};
  CHECK(differences(readPicture(group, image, {.level = 1, .device = 0}), expected) == "");
  for (uint32_t y = 0; y < region.extent.height; ++y) {
    for (uint32_t x = 0; x < region.extent.width; ++x) {
      expected.at(static_cast<int>(side + x), static_cast<int>(y), 1)[0] =
          counting[(y / side * 2 + x / side) * pageWords + y % side * side + x % side];
    }
  }
  CHECK(differences(readPicture(group, image, {.level = 1, .device = group.last()}), expected) ==
        "");

  const Buffer fetched = group.localBuffer();
  dispatch(group, {.shader = std::string{"layout(binding = 0) uniform "} +
                             (volume ? "usampler3D" : "usampler2DArray") + R"( image;
                     layout(binding = 1) buffer Out { uint word; };
                     void main() { word = texelFetch(image, ivec3(260, 130, 1), 1).x; })",
                   .bindings = {sampledImage(makeView(group, image), makeSampler(group)),
                                storageBuffer(fetched)}});
  CHECK(group.gather(fetched) ==
        group.byMask(1U << group.last(), static_cast<uint32_t>(expected.at(260, 130, 1)[0])));
}

TEST_CASE("BND-6: wrong device indices are reported, and a missing instance reads poison") {
  const StreamCapture hidden;
  Group group{2, {.validate = false}};
  const Buffer sparse = makeSparseBuffer(group, 1);
  VkDeviceMemory memory =
      allocateMemory(group, {pageBytes, pageBytes, ~0U}, {.deviceLocal = true, .deviceMask = 1});
  bindBuffer(group, sparse, {{0, pageBytes, memory}}, 2, 1);
  CHECK(group.takeIds() == Ids{"01118", "01119"});
  CHECK(group.gather(sparse) == Words{0xfddf3fff, 0});
}

}  // namespace tandem::test
