// What the API's objects promise apart from pixels.
#include <bit>
#include <cstdlib>
#include <cstring>
#include <ctime>

#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

/// Allocation callbacks that count, and that fail once their allowance is spent.
struct Allowance {
  int left = 0;
  int live = 0;

  VkAllocationCallbacks callbacks() {
    return {
        .pUserData = this,
        .pfnAllocation = [](void* user, size_t bytes, size_t, VkSystemAllocationScope) -> void* {
          auto& self = *static_cast<Allowance*>(user);
          if (self.left-- <= 0) return nullptr;
          ++self.live;
          return std::malloc(bytes);
        },
        .pfnReallocation = [](void*, void* memory, size_t bytes, size_t,
                              VkSystemAllocationScope) { return std::realloc(memory, bytes); },
        .pfnFree =
            [](void* user, void* memory) {
              if (memory != nullptr) --static_cast<Allowance*>(user)->live;
              std::free(memory);
            }};
  }
};

uint64_t monotonicNanoseconds() {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  return static_cast<uint64_t>(now.tv_sec) * 1'000'000'000 + static_cast<uint64_t>(now.tv_nsec);
}

}  // namespace

TEST_CASE("a failed host allocation leaks nothing and leaves null handles", "[api]") {
  Context context;
  Allowance allowance;
  const VkAllocationCallbacks callbacks = allowance.callbacks();
  const VkCommandPoolCreateInfo info{.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO};
  VkCommandPool pool = VK_NULL_HANDLE;
  CHECK(vkCreateCommandPool(context.device(), &info, &callbacks, &pool) ==
        VK_ERROR_OUT_OF_HOST_MEMORY);
  allowance.left = 3;
  require(vkCreateCommandPool(context.device(), &info, &callbacks, &pool));

  std::array<VkCommandBuffer, 4> buffers{};
  const VkCommandBufferAllocateInfo wanted{.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                           .commandPool = pool,
                                           .commandBufferCount = countOf(buffers)};
  CHECK(vkAllocateCommandBuffers(context.device(), &wanted, buffers.data()) ==
        VK_ERROR_OUT_OF_HOST_MEMORY);
  CHECK(buffers == decltype(buffers){});
  CHECK(allowance.live == 1);
  allowance.left = 4;
  CHECK(vkAllocateCommandBuffers(context.device(), &wanted, buffers.data()) == VK_SUCCESS);
  vkDestroyCommandPool(context.device(), pool, &callbacks);
  CHECK(allowance.live == 0);
}

TEST_CASE("a resource past a limit is refused with its size", "[api]") {
  const Context context{{.validate = false}};
  const StreamCapture captured;
  const VkImageCreateInfo info{.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                               .imageType = VK_IMAGE_TYPE_2D,
                               .format = VK_FORMAT_R32G32B32A32_SFLOAT,
                               .extent = {16384, 16384, 1},
                               .mipLevels = 1,
                               .arrayLayers = 1,
                               .samples = VK_SAMPLE_COUNT_1_BIT};
  VkImage image = VK_NULL_HANDLE;
  CHECK(vkCreateImage(context.device(), &info, nullptr, &image) == VK_ERROR_OUT_OF_DEVICE_MEMORY);
  CHECK(contains(captured.text(), "16384x16384x1"));
}

TEST_CASE("a command that cannot be recorded fails its buffer alone", "[api]") {
  Context context{{.validate = false}};
  const StreamCapture captured;
  CHECK_THROWS(context.record([](VkCommandBuffer commands) { vkCmdDispatch(commands, 1, 1, 1); }));
  CHECK(contains(captured.text(), "no compute pipeline bound"));
  CHECK_NOTHROW(context.run([](VkCommandBuffer) {}));
}

TEST_CASE("a failure on a queue loses the device, names its cause and ends every wait", "[api]") {
  Context context{{.validate = false}};
  const StreamCapture captured;
  // The buffer is not sparse, which only the queue finds out.
  const VkSparseMemoryBind page{.size = 65536};
  const VkSparseBufferMemoryBindInfo pages{makeBuffer(context, 4).handle, 1, &page};
  const VkBindSparseInfo info{
      .sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO, .bufferBindCount = 1, .pBufferBinds = &pages};
  VkFence never =
      context.create(vkCreateFence, vkDestroyFence, {.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO});
  require(vkQueueBindSparse(context.queue(), 1, &info, VK_NULL_HANDLE));
  CHECK(vkWaitForFences(context.device(), 1, &never, VK_TRUE, UINT64_MAX) == VK_ERROR_DEVICE_LOST);
  CHECK(vkQueueSubmit(context.queue(1), 0, nullptr, VK_NULL_HANDLE) == VK_ERROR_DEVICE_LOST);
  CHECK(vkDeviceWaitIdle(context.device()) == VK_ERROR_DEVICE_LOST);
  CHECK(contains(captured.text(), "device 0 is lost: a resource has no sparse range"));
}

TEST_CASE("private data belongs to one slot and one object", "[api]") {
  Context context{{.version = VK_API_VERSION_1_3}};
  const auto makeSlot = [&] {
    return context.create(vkCreatePrivateDataSlot, vkDestroyPrivateDataSlot,
                          {.sType = VK_STRUCTURE_TYPE_PRIVATE_DATA_SLOT_CREATE_INFO});
  };
  const auto valueOf = [&](uint64_t sampler, VkPrivateDataSlot slot) {
    uint64_t value = 1;
    vkGetPrivateData(context.device(), VK_OBJECT_TYPE_SAMPLER, sampler, slot, &value);
    return value;
  };
  const auto first = reinterpret_cast<uint64_t>(makeSampler(context));
  const auto second = reinterpret_cast<uint64_t>(makeSampler(context));
  // A later slot is likely to have the address of the one before it.
  for (int round = 0; round < 2; ++round) {
    const Context::Scope scope{context};
    VkPrivateDataSlot slot = makeSlot();
    CHECK(valueOf(first, slot) == 0);
    for (const uint64_t value : {5U, 6U})
      require(vkSetPrivateData(context.device(), VK_OBJECT_TYPE_SAMPLER, first, slot, value));
    CHECK(valueOf(first, slot) == 6);
    CHECK(valueOf(second, slot) == 0);
  }
}

TEST_CASE("imported host memory is the program's own, on every device", "[api]") {
  Context context{{.devices = 2, .deviceExtensions = {VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME}}};
  constexpr auto type = VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT;
  alignas(4096) static std::array<uint32_t, 1024> words;
  words.fill(5);
  VkMemoryHostPointerPropertiesEXT properties{VK_STRUCTURE_TYPE_MEMORY_HOST_POINTER_PROPERTIES_EXT};
  require(context.function<PFN_vkGetMemoryHostPointerPropertiesEXT>(
      "vkGetMemoryHostPointerPropertiesEXT")(context.device(), type, words.data(), &properties));
  const VkImportMemoryHostPointerInfoEXT import{
      VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT, nullptr, type, words.data()};
  const VkExternalMemoryBufferCreateInfo external{
      VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO, nullptr, type};
  VkDeviceMemory memory =
      context.create(vkAllocateMemory, vkFreeMemory,
                     {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, &import, sizeof words,
                      static_cast<uint32_t>(std::countr_zero(properties.memoryTypeBits))});
  const Buffer buffer{context.create(vkCreateBuffer, vkDestroyBuffer,
                                     {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, &external, 0,
                                      sizeof words, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT})};
  require(vkBindBufferMemory(context.device(), buffer.handle, memory, 0));
  dispatch(context, {R"(#extension GL_EXT_device_group : require
    layout(binding = 0) buffer B { uint words[]; };
    void main() { words[1022 + gl_DeviceIndex] += 1 + gl_DeviceIndex; })",
                     {storageBuffer(buffer)}});
  CHECK(std::vector(words.end() - 3, words.end()) == std::vector{5U, 6U, 7U});
}

TEST_CASE("the devices' clock is the host's monotonic one", "[api]") {
  const Context context{{.deviceExtensions = {VK_EXT_CALIBRATED_TIMESTAMPS_EXTENSION_NAME}}};
  const VkCalibratedTimestampInfoEXT domain{
      .sType = VK_STRUCTURE_TYPE_CALIBRATED_TIMESTAMP_INFO_EXT,
      .timeDomain = VK_TIME_DOMAIN_DEVICE_EXT};
  uint64_t time = 0;
  uint64_t deviation = 0;
  const uint64_t before = monotonicNanoseconds();
  require(context.function<PFN_vkGetCalibratedTimestampsEXT>("vkGetCalibratedTimestampsEXT")(
      context.device(), 1, &domain, &time, &deviation));
  CHECK(before <= time);
  CHECK(time <= monotonicNanoseconds());
}

TEST_CASE("a pass that samples its own attachment finds its clear there", "[api]") {
  Context context{withExtension(
      VK_EXT_ATTACHMENT_FEEDBACK_LOOP_LAYOUT_EXTENSION_NAME,
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ATTACHMENT_FEEDBACK_LOOP_LAYOUT_FEATURES_EXT)};
  constexpr VkImageLayout looping = VK_IMAGE_LAYOUT_ATTACHMENT_FEEDBACK_LOOP_OPTIMAL_EXT;
  constexpr VkImageUsageFlags usage =
      VK_IMAGE_USAGE_ATTACHMENT_FEEDBACK_LOOP_BIT_EXT | VK_IMAGE_USAGE_SAMPLED_BIT |
      VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT;
  const Image image =
      makeImage(context, {.format = VK_FORMAT_R32_UINT, .extent = {8, 8, 1}, .usage = usage});
  VkImageView view = makeView(context, image);
  const VkAttachmentDescription attachment = describeAttachment(image, VK_ATTACHMENT_LOAD_OP_CLEAR);
  const VkAttachmentReference color{0, looping};
  const VkSubpassDescription subpass{.colorAttachmentCount = 1, .pColorAttachments = &color};
  VkRenderPass pass = context.create(vkCreateRenderPass, vkDestroyRenderPass,
                                     {.sType = VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO,
                                      .attachmentCount = 1,
                                      .pAttachments = &attachment,
                                      .subpassCount = 1,
                                      .pSubpasses = &subpass});
  Binding sampled = sampledImage(view, makeSampler(context));
  sampled.images[0].imageLayout = looping;
  const Pipeline pipeline =
      makeGraphicsPipeline(context, {.renderPass = pass},
                           {.fragment = R"(
      layout(binding = 0) uniform usampler2D own;
      layout(location = 0) out uint color;
      void main() { color = texelFetch(own, ivec2(gl_FragCoord.xy), 0).x + 1; })",
                            .bindings = {sampled},
                            .flags = VK_PIPELINE_CREATE_COLOR_ATTACHMENT_FEEDBACK_LOOP_BIT_EXT});

  // The framebuffer is an imageless one, which gets its view only now.
  const VkFramebufferAttachmentImageInfo shape{VK_STRUCTURE_TYPE_FRAMEBUFFER_ATTACHMENT_IMAGE_INFO,
                                               nullptr,
                                               0,
                                               usage,
                                               8,
                                               8,
                                               1,
                                               1,
                                               &image.options.format};
  const VkFramebufferAttachmentsCreateInfo shapes{
      VK_STRUCTURE_TYPE_FRAMEBUFFER_ATTACHMENTS_CREATE_INFO, nullptr, 1, &shape};
  VkFramebuffer framebuffer =
      context.create(vkCreateFramebuffer, vkDestroyFramebuffer,
                     {VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO, &shapes,
                      VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT, pass, 1, nullptr, 8, 8, 1});
  const VkRenderPassAttachmentBeginInfo views{VK_STRUCTURE_TYPE_RENDER_PASS_ATTACHMENT_BEGIN_INFO,
                                              nullptr, 1, &view};
  const VkClearValue clear{.color = {.uint32 = {41}}};
  const VkRenderPassBeginInfo begin{
      VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO, &views, pass, framebuffer, {{}, {8, 8}}, 1, &clear};
  context.run([&](VkCommandBuffer commands) {
    vkCmdBeginRenderPass(commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
    pipeline.bind(commands);
    setViewport(commands, begin.renderArea);
    vkCmdDraw(commands, 3, 1, 0, 0);
    vkCmdEndRenderPass(commands);
  });
  CHECK(differences(readPicture(context, image), {42, 0, 0, 1}) == "");
}

}  // namespace tandem::test
