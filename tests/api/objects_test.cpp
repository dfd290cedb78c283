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

TEST_CASE("a null immutable sampler is refused with its binding", "[api]") {
  Context context{{.validate = false}};
  const StreamCapture captured;
  VkSampler none = VK_NULL_HANDLE;
  const VkDescriptorSetLayoutBinding binding{5, VK_DESCRIPTOR_TYPE_SAMPLER, 1, VK_SHADER_STAGE_ALL,
                                             &none};
  CHECK_THROWS(context.create(
      vkCreateDescriptorSetLayout, vkDestroyDescriptorSetLayout,
      {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, nullptr, 0, 1, &binding}));
  CHECK(contains(captured.text(), "binding 5"));
}

TEST_CASE("a command that cannot be recorded fails its buffer alone", "[api]") {
  Context context{{.validate = false}};
  const StreamCapture captured;
  CHECK_THROWS(context.record([](VkCommandBuffer commands) { vkCmdDispatch(commands, 1, 1, 1); }));
  CHECK(contains(captured.text(), "no compute pipeline bound"));
  CHECK_NOTHROW(context.run([](VkCommandBuffer) {}));
}

TEST_CASE("the commands of a pipeline that was refused are left out, and the rest run", "[api]") {
  Context context{{.validate = false}};
  const Target target{context};
  const Buffer word = makeBuffer(context, 4);
  context.run([&](VkCommandBuffer commands) {
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, VK_NULL_HANDLE);
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, VK_NULL_HANDLE);
    vkCmdDispatch(commands, 1, 1, 1);
    target.begin(commands);
    vkCmdDraw(commands, 3, 1, 0, 0);
    vkCmdEndRenderPass(commands);
    vkCmdFillBuffer(commands, word.handle, 0, 4, 7);
  });
  CHECK(readBuffer(context, word)[0] == 7);
  CHECK(context.takeMessages().at(0).id == "VUID-vkCmdBindPipeline-pipeline-parameter");
}

TEST_CASE("no wait hangs on a command buffer that failed, submitted or not", "[api]") {
  const bool submitted = GENERATE(false, true);
  Context context{{.validate = false}};
  const StreamCapture captured;
  VkFence done = context.createFence();
  VkCommandBuffer failed = VK_NULL_HANDLE;
  CHECK_THROWS(context.record([&](VkCommandBuffer commands) {
    failed = commands;
    vkCmdDispatch(commands, 1, 1, 1);
  }));
  const VkSubmitInfo info{
      .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &failed};
  if (submitted) CHECK(vkQueueSubmit(context.queue(), 1, &info, done) == VK_ERROR_DEVICE_LOST);
  CHECK(vkWaitForFences(context.device(), 1, &done, VK_TRUE, UINT64_MAX) == VK_ERROR_DEVICE_LOST);
  CHECK(contains(captured.text(),
                 submitted ? "its recording has failed" : "since vkEndCommandBuffer failed"));
}

TEST_CASE("a program that submits again after a failure may wait as long as it likes", "[api]") {
  Context context{{.validate = false}};
  const StreamCapture quiet;
  CHECK_THROWS(context.record([](VkCommandBuffer commands) { vkCmdDispatch(commands, 1, 1, 1); }));
  context.run([](VkCommandBuffer) {});
  VkFence never = context.createFence();
  CHECK(vkWaitForFences(context.device(), 1, &never, VK_TRUE, 2'200'000'000) == VK_TIMEOUT);
}

TEST_CASE("a failure on a queue loses the device, names its cause and ends every wait", "[api]") {
  Context context{{.validate = false}};
  const StreamCapture captured;
  // The buffer is not sparse, which only the queue finds out.
  const VkSparseMemoryBind page{.size = 65536};
  const VkSparseBufferMemoryBindInfo pages{makeBuffer(context, 4).handle, 1, &page};
  const VkBindSparseInfo info{
      .sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO, .bufferBindCount = 1, .pBufferBinds = &pages};
  VkFence never = context.createFence();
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

TEST_CASE("a YCbCr conversion takes private data", "[api]") {
  Context context{{.version = VK_API_VERSION_1_3}};
  VkPrivateDataSlot slot =
      context.create(vkCreatePrivateDataSlot, vkDestroyPrivateDataSlot,
                     {.sType = VK_STRUCTURE_TYPE_PRIVATE_DATA_SLOT_CREATE_INFO});
  const auto conversion = reinterpret_cast<uint64_t>(
      context.create(vkCreateSamplerYcbcrConversion, vkDestroySamplerYcbcrConversion,
                     {.sType = VK_STRUCTURE_TYPE_SAMPLER_YCBCR_CONVERSION_CREATE_INFO,
                      .format = VK_FORMAT_G8_B8R8_2PLANE_420_UNORM}));
  constexpr VkObjectType type = VK_OBJECT_TYPE_SAMPLER_YCBCR_CONVERSION;
  require(vkSetPrivateData(context.device(), type, conversion, slot, 9));
  uint64_t value = 0;
  vkGetPrivateData(context.device(), type, conversion, slot, &value);
  CHECK(value == 9);
}

TEST_CASE("debug markers name objects and commands, and a report callback hears of them", "[api]") {
  Context context{{.devices = 2,
                   .settings = {{"TANDEM_CHECK", "1"}},
                   .instanceExtensions = {VK_EXT_DEBUG_REPORT_EXTENSION_NAME},
                   .deviceExtensions = {VK_EXT_DEBUG_MARKER_EXTENSION_NAME}}};
  std::string heard;
  const VkDebugReportCallbackCreateInfoEXT listening{
      .sType = VK_STRUCTURE_TYPE_DEBUG_REPORT_CALLBACK_CREATE_INFO_EXT,
      .flags = VK_DEBUG_REPORT_ERROR_BIT_EXT,
      .pfnCallback =
          [](VkDebugReportFlagsEXT, VkDebugReportObjectTypeEXT, uint64_t, size_t, int32_t,
             const char*, const char* message, void* text) {
            *static_cast<std::string*>(text) += message;
            return VK_FALSE;
          },
      .pUserData = &heard};
  VkDebugReportCallbackEXT callback = VK_NULL_HANDLE;
  require(context.function<PFN_vkCreateDebugReportCallbackEXT>("vkCreateDebugReportCallbackEXT")(
      context.instance(), &listening, nullptr, &callback));
  const Buffer local = makeBuffer(context, 4, {.memory = {.deviceLocal = true}});
  const VkDebugMarkerObjectNameInfoEXT name{VK_STRUCTURE_TYPE_DEBUG_MARKER_OBJECT_NAME_INFO_EXT,
                                            nullptr, VK_DEBUG_REPORT_OBJECT_TYPE_BUFFER_EXT,
                                            reinterpret_cast<uint64_t>(local.handle), "old style"};
  require(context.function<PFN_vkDebugMarkerSetObjectNameEXT>("vkDebugMarkerSetObjectNameEXT")(
      context.device(), &name));

  context.run(
      [&](VkCommandBuffer commands) {
        const VkDebugMarkerMarkerInfoEXT marker{VK_STRUCTURE_TYPE_DEBUG_MARKER_MARKER_INFO_EXT,
                                                nullptr, "upload"};
        context.function<PFN_vkCmdDebugMarkerBeginEXT>("vkCmdDebugMarkerBeginEXT")(commands,
                                                                                   &marker);
        vkCmdFillBuffer(commands, local.handle, 0, 4, 1);
        context.function<PFN_vkCmdDebugMarkerEndEXT>("vkCmdDebugMarkerEndEXT")(commands);
      },
      0b01);
  dispatch(context, {"layout(binding = 0) buffer B { uint word; }; void main() { ++word; }",
                     {storageBuffer(local)}});
  context.function<PFN_vkDestroyDebugReportCallbackEXT>("vkDestroyDebugReportCallbackEXT")(
      context.instance(), callback, nullptr);
  CHECK(context.takeMessages().at(0).text == heard);
  CHECK(contains(heard, "Tandem-missing-transfer: buffer \"old style\""));
  CHECK(contains(heard, "upload"));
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
