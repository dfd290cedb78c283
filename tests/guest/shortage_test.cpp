// Every allocation of every call of a small program fails in turn. The validation layer is off,
// since it would run short too.
#include "tests/guest/shortage.hpp"

#include <filesystem>
#include <fstream>
#include <numeric>

#include "platform/machine.hpp"
#include "tests/guest/guest.hpp"
#include "tests/programs/presenting.hpp"

namespace tandem::test {
namespace {

class Trial {
 public:
  Trial(Context& context, bool lasting) : context_{context}, lasting_{lasting} {}
  ~Trial() {
    vkDeviceWaitIdle(context_.device());
    for (; !cleanups_.empty(); cleanups_.pop_back()) {
      const Shortage total{0, true};
      cleanups_.back()();
    }
  }
  Trial(const Trial&) = delete;
  Trial& operator=(const Trial&) = delete;

  /// Repeats the call with each of its allocations failing, until it gets by without that one.
  void insist(const std::function<VkResult()>& call, int line = __builtin_LINE()) {
    for (uint64_t first = 0;; ++first, ++failures_) {
      const int64_t held = blocksHeld();
      const VkResult result = [&] {
        const Shortage shortage{first, lasting_};
        return call();
      }();
      if (result == VK_SUCCESS) return;
      CAPTURE(line, first, result);
      REQUIRE(Shortage::hasStruck());
      REQUIRE((result == VK_ERROR_OUT_OF_HOST_MEMORY || result == VK_ERROR_OUT_OF_DEVICE_MEMORY));
      REQUIRE(blocksHeld() == held);
    }
  }

  template <class Info, class Handle>
  Handle create(VkResult (*make)(VkDevice, const Info*, const VkAllocationCallbacks*, Handle*),
                void (*destroy)(VkDevice, Handle, const VkAllocationCallbacks*),
                const std::type_identity_t<Info>& info, int line = __builtin_LINE()) {
    Handle handle{};
    insist([&] { return make(device(), &info, &callbacks, &handle); }, line);
    defer([=, this] { destroy(device(), handle, &callbacks); });
    return handle;
  }

  void defer(std::function<void()> cleanup) { cleanups_.push_back(std::move(cleanup)); }
  VkDevice device() const { return context_.device(); }
  Context& context() const { return context_; }
  uint64_t failures() const { return failures_; }

 private:
  Context& context_;
  bool lasting_;
  uint64_t failures_ = 0;
  std::vector<std::function<void()>> cleanups_;
};

/// On an instance with no messenger: the loader would call that, and it would run short too.
void makeDevice(Trial& trial) {
  const VkInstanceCreateInfo plain{VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO};
  VkInstance instance = VK_NULL_HANDLE;
  require(vkCreateInstance(&plain, nullptr, &instance));
  trial.defer([instance] { vkDestroyInstance(instance, nullptr); });
  uint32_t one = 1;
  VkPhysicalDevice first = VK_NULL_HANDLE;
  REQUIRE(vkEnumeratePhysicalDevices(instance, &one, &first) >= VK_SUCCESS);

  const float priority = 1;
  const VkDeviceQueueCreateInfo queue{.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                                      .queueCount = 1,
                                      .pQueuePriorities = &priority};
  const VkDeviceCreateInfo info{.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                                .queueCreateInfoCount = 1,
                                .pQueueCreateInfos = &queue};
  VkDevice device = VK_NULL_HANDLE;
  trial.insist([&] { return vkCreateDevice(first, &info, &callbacks, &device); });
  trial.defer([device] { vkDestroyDevice(device, &callbacks); });
}

VkDeviceMemory makeMemory(Trial& trial, uint32_t type) {
  return trial.create(vkAllocateMemory, vkFreeMemory,
                      {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, nullptr, 1 << 20, type});
}

/// The image is split between the devices, which takes mappings and a memory file.
void makeImages(Trial& trial) {
  VkImage image = trial.create(vkCreateImage, vkDestroyImage,
                               {.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                                .flags = VK_IMAGE_CREATE_SPLIT_INSTANCE_BIND_REGIONS_BIT,
                                .imageType = VK_IMAGE_TYPE_2D,
                                .format = VK_FORMAT_R8G8B8A8_UNORM,
                                .extent = {256, 128, 1},
                                .mipLevels = 1,
                                .arrayLayers = 1,
                                .samples = VK_SAMPLE_COUNT_1_BIT,
                                .usage = VK_IMAGE_USAGE_SAMPLED_BIT});
  const VkRect2D left{{0, 0}, {128, 128}};
  const VkRect2D right{{128, 0}, {128, 128}};
  const std::array regions{left, right, left, right};
  const VkBindImageMemoryDeviceGroupInfo split{
      .sType = VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_DEVICE_GROUP_INFO,
      .splitInstanceBindRegionCount = countOf(regions),
      .pSplitInstanceBindRegions = regions.data()};
  const VkBindImageMemoryInfo bind{VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, &split, image,
                                   makeMemory(trial, 0)};
  trial.insist([&] { return vkBindImageMemory2(trial.device(), 1, &bind); });
  trial.create(vkCreateImageView, vkDestroyImageView,
               {.sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
                .image = image,
                .viewType = VK_IMAGE_VIEW_TYPE_2D,
                .format = VK_FORMAT_R8G8B8A8_UNORM,
                .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}});
  trial.create(vkCreateSampler, vkDestroySampler, {VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO});
}

void makePassObjects(Trial& trial) {
  const VkSubpassDescription subpass{};
  VkRenderPass pass = trial.create(vkCreateRenderPass, vkDestroyRenderPass,
                                   {.sType = VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO,
                                    .subpassCount = 1,
                                    .pSubpasses = &subpass});
  trial.create(vkCreateFramebuffer, vkDestroyFramebuffer,
               {.sType = VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO,
                .renderPass = pass,
                .width = 8,
                .height = 8,
                .layers = 1});
  trial.create(vkCreateQueryPool, vkDestroyQueryPool,
               {.sType = VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO, .queryCount = 4});
  trial.create(vkCreateEvent, vkDestroyEvent, {VK_STRUCTURE_TYPE_EVENT_CREATE_INFO});
  trial.create(vkCreateSwapchainKHR, vkDestroySwapchainKHR,
               {.sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
                .surface = createHeadlessSurface(trial.context()),
                .minImageCount = 2,
                .imageFormat = VK_FORMAT_B8G8R8A8_UNORM,
                .imageExtent = {64, 64},
                .imageArrayLayers = 1,
                .imageUsage = VK_IMAGE_USAGE_TRANSFER_DST_BIT,
                .preTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
                .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR});
}

Descriptors describe(Trial& trial, VkBuffer buffer) {
  constexpr auto type = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
  const VkDescriptorSetLayoutBinding binding{0, type, 1, VK_SHADER_STAGE_ALL};
  Descriptors made{
      trial.create(vkCreateDescriptorSetLayout, vkDestroyDescriptorSetLayout,
                   {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, nullptr, 0, 1, &binding})};
  made.layout =
      trial.create(vkCreatePipelineLayout, vkDestroyPipelineLayout,
                   {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, nullptr, 0, 1, &made.setLayout});
  const VkDescriptorPoolSize size{type, 1};
  const VkDescriptorSetAllocateInfo allocation{
      VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr,
      trial.create(vkCreateDescriptorPool, vkDestroyDescriptorPool,
                   {VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, nullptr, 0, 1, 1, &size}),
      1, &made.setLayout};
  trial.insist([&] { return vkAllocateDescriptorSets(trial.device(), &allocation, &made.set); });
  const VkDescriptorBufferInfo range{buffer, 0, VK_WHOLE_SIZE};
  const VkWriteDescriptorSet write{.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                   .dstSet = made.set,
                                   .descriptorCount = 1,
                                   .descriptorType = type,
                                   .pBufferInfo = &range};
  const Shortage total{0, true};
  vkUpdateDescriptorSets(trial.device(), 1, &write, 0, nullptr);
  return made;
}

/// Each device adds 1 to a word of its own.
Pipeline makeCounter(Trial& trial, VkBuffer buffer) {
  const auto& code = compileShader(VK_SHADER_STAGE_COMPUTE_BIT, R"(
    #extension GL_EXT_device_group : require
    layout(binding = 0) buffer B { uint words[]; };
    void main() { words[gl_DeviceIndex] += 1; })");
  Pipeline made{.point = VK_PIPELINE_BIND_POINT_COMPUTE, .descriptors = describe(trial, buffer)};
  const VkComputePipelineCreateInfo info{
      .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
      .stage = {.sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
                .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                .module = trial.create(vkCreateShaderModule, vkDestroyShaderModule,
                                       {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, nullptr, 0,
                                        code.size() * 4, code.data()}),
                .pName = "main"},
      .layout = made.descriptors.layout};

  // SPIRV-Tools cannot recover, and is guarded by a test for room instead: a cache avoids it.
  VkPipelineCache cache = trial.create(vkCreatePipelineCache, vkDestroyPipelineCache,
                                       {VK_STRUCTURE_TYPE_PIPELINE_CACHE_CREATE_INFO});
  require(vkCreateComputePipelines(trial.device(), cache, 1, &info, nullptr, &made.handle));
  vkDestroyPipeline(trial.device(), made.handle, nullptr);
  Bytes stored(1 << 16);
  size_t bytes = stored.size();
  trial.insist(
      [&] { return vkGetPipelineCacheData(trial.device(), cache, &bytes, stored.data()); });
  cache = trial.create(
      vkCreatePipelineCache, vkDestroyPipelineCache,
      {VK_STRUCTURE_TYPE_PIPELINE_CACHE_CREATE_INFO, nullptr, 0, bytes, stored.data()});
  trial.insist([&] {
    return vkCreateComputePipelines(trial.device(), cache, 1, &info, &callbacks, &made.handle);
  });
  trial.defer([&trial, made] { vkDestroyPipeline(trial.device(), made.handle, &callbacks); });
  return made;
}

/// Two batches, joined by a semaphore. If a failed submission left a part, a word would count it.
void submitTwice(Trial& trial, VkCommandBuffer commands) {
  VkSemaphore between = trial.create(vkCreateSemaphore, vkDestroySemaphore,
                                     {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO});
  VkFence done = trial.create(vkCreateFence, vkDestroyFence, {VK_STRUCTURE_TYPE_FENCE_CREATE_INFO});
  const VkSemaphoreSubmitInfo semaphore{VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, nullptr, between};
  const VkCommandBufferSubmitInfo work{VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, nullptr,
                                       commands};
  const std::array batches{
      VkSubmitInfo2{VK_STRUCTURE_TYPE_SUBMIT_INFO_2, nullptr, 0, 0, nullptr, 1, &work, 1,
                    &semaphore},
      VkSubmitInfo2{VK_STRUCTURE_TYPE_SUBMIT_INFO_2, nullptr, 0, 1, &semaphore, 1, &work}};
  VkQueue queue = trial.context().queue(0, 1);
  trial.insist([&] { return vkQueueSubmit2(queue, countOf(batches), batches.data(), done); });
  trial.insist([&] { return vkWaitForFences(trial.device(), 1, &done, VK_TRUE, UINT64_MAX); });
}

void count(Trial& trial) {
  constexpr uint32_t dispatches = 2000;
  VkBuffer buffer = trial.create(
      vkCreateBuffer, vkDestroyBuffer,
      {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, nullptr, 0, 8, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT});
  VkDeviceMemory memory = makeMemory(trial, 1);
  trial.insist([&] { return vkBindBufferMemory(trial.device(), buffer, memory, 0); });
  void* mapped = nullptr;
  trial.insist([&] { return vkMapMemory(trial.device(), memory, 0, 8, 0, &mapped); });
  auto* words = static_cast<uint32_t*>(mapped);
  std::fill_n(words, 2, 0);

  const Pipeline counter = makeCounter(trial, buffer);
  const VkCommandBufferAllocateInfo allocation{
      VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, nullptr,
      trial.create(vkCreateCommandPool, vkDestroyCommandPool,
                   {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, nullptr,
                    VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT}),
      VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1};
  VkCommandBuffer commands = VK_NULL_HANDLE;
  trial.insist([&] { return vkAllocateCommandBuffers(trial.device(), &allocation, &commands); });
  trial.insist([&] {
    const VkCommandBufferBeginInfo begin{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, nullptr,
                                         VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT};
    if (const VkResult begun = vkBeginCommandBuffer(commands, &begin); begun != VK_SUCCESS)
      return begun;
    for (uint32_t done = 0; done < dispatches; ++done) {
      counter.bind(commands);
      vkCmdDispatch(commands, 1, 1, 1);
      barrier(commands);
    }
    return vkEndCommandBuffer(commands);
  });
  submitTwice(trial, commands);
  CHECK(std::vector(words, words + 2) == std::vector<uint32_t>(2, 2 * dispatches));
}

TEST_CASE("each allocation can fail, leaks nothing, and leaves the device usable") {
  const bool lasting = GENERATE(false, true);
  const StreamCapture quiet;
  const auto run = [&] {
    Context context{
        forPresenting({.version = VK_API_VERSION_1_3, .devices = 2, .validate = false})};
    {
      Trial trial{context, lasting};
      for (const auto part : {makeDevice, makeImages, makePassObjects, count}) part(trial);
      CHECK(trial.failures() > 100);
    }
    CHECK(works(context));
  };
  // The first run leaves workers and compiled code, which stay.
  run();
  const Holdings before = Holdings::now();
  run();
  const Holdings after = Holdings::now();
  CHECK(blocksHeld() == 0);
  CHECK(after.descriptors == before.descriptors);
}

TEST_CASE("an instance can run short") {
  const bool lasting = GENERATE(false, true);
  selectDriver();
  const StreamCapture quiet;
  const VkInstanceCreateInfo info{VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO};
  for (uint64_t first = 0; first == 0 || Shortage::hasStruck(); ++first) {
    VkResult result = VK_SUCCESS;
    {
      const Shortage shortage{first, lasting};
      VkInstance instance = VK_NULL_HANDLE;
      result = vkCreateInstance(&info, nullptr, &instance);
      if (result == VK_SUCCESS) vkDestroyInstance(instance, nullptr);
    }
    // The loader has its own word for a driver that cannot list its extensions.
    REQUIRE((Shortage::hasStruck()
                 ? result == VK_ERROR_OUT_OF_HOST_MEMORY || result == VK_ERROR_INCOMPATIBLE_DRIVER
                 : result == VK_SUCCESS));
  }
}

std::string slowShader(uint32_t salt) {
  return "layout(binding = 0) buffer B { uint word; }; void main() { uint x = " +
         std::to_string(salt) +
         "; for (uint i = 0; i < 1000000; ++i) x = x * 3 + (x >> 7); word = x | 1; }";
}

TEST_CASE("without memory for optimised code, the baseline code goes on") {
  Context context{{.settings = {{"TANDEM_OPTIMIZE", "hot"}}, .validate = false}};
  const Buffer word = makeBuffer(context, 4);
  const Pipeline slow = makeComputePipeline(context, {slowShader(1), {storageBuffer(word)}});
  const auto run = [&] {
    context.run([&](VkCommandBuffer commands) {
      slow.bind(commands);
      vkCmdDispatch(commands, 1, 1, 1);
    });
    return std::exchange(*reinterpret_cast<uint32_t*>(word.mapped), 0);
  };
  const uint32_t expected = run();
  const CodeShortage shortage;
  for (int runs = 0; runs < 100 && !CodeShortage::hasStruck(); ++runs) REQUIRE(run() == expected);
  CHECK(CodeShortage::hasStruck());
  const std::vector<Message> messages = context.takeMessages();
  REQUIRE(messages.size() == 1);
  CHECK(messages[0].id == "Tandem-optimization-failed");
}

TEST_CASE("a sampler that cannot be compiled loses the device, and never reads as zeros") {
  const StreamCapture errors;
  Context context{{.settings = {{"TANDEM_OPTIMIZE", "never"}}, .validate = false}};
  const Buffer data = upload<uint32_t>(context, {0, 0});
  const Image image = makeImage(context, {.format = VK_FORMAT_R5G6B5_UNORM_PACK16});
  const Pipeline pipeline = makeComputePipeline(
      context,
      {R"(
    layout(binding = 0) buffer B { uint samples; float red; };
    layout(binding = 1) uniform sampler2D image;
    void main() { if (samples != 0) red = textureLod(image, vec2(0), 0).r; })",
       {storageBuffer(data), sampledImage(makeView(context, image), makeSampler(context))}});
  const auto run = [&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    vkCmdDispatch(commands, 1, 1, 1);
  };
  // This compiles the shader, but not yet the sampler that baseline code calls.
  context.run(run);
  data.mapped[0] = 1;
  const CodeShortage shortage;
  CHECK_THROWS(context.run(run));
  CHECK(contains(errors.text(), "is lost: the process ran out of memory"));
}

TEST_CASE("a failed submission keeps a temporary import, and leaves no wait hanging") {
  const StreamCapture errors;
  Context context{
      {.deviceExtensions = {VK_KHR_EXTERNAL_SEMAPHORE_FD_EXTENSION_NAME}, .validate = false}};
  constexpr auto opaque = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT;
  const VkExportSemaphoreCreateInfo exportable{VK_STRUCTURE_TYPE_EXPORT_SEMAPHORE_CREATE_INFO,
                                               nullptr, opaque};
  const VkSemaphoreCreateInfo creation{VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &exportable};
  VkSemaphore source = context.create(vkCreateSemaphore, vkDestroySemaphore, creation);
  VkSemaphore importing = context.create(vkCreateSemaphore, vkDestroySemaphore, creation);
  VkImportSemaphoreFdInfoKHR imported{VK_STRUCTURE_TYPE_IMPORT_SEMAPHORE_FD_INFO_KHR, nullptr,
                                      importing, VK_SEMAPHORE_IMPORT_TEMPORARY_BIT, opaque};
  const VkSemaphoreGetFdInfoKHR exported{VK_STRUCTURE_TYPE_SEMAPHORE_GET_FD_INFO_KHR, nullptr,
                                         source, opaque};
  require(context.function<PFN_vkGetSemaphoreFdKHR>("vkGetSemaphoreFdKHR")(
      context.device(), &exported, &imported.fd));
  require(context.function<PFN_vkImportSemaphoreFdKHR>("vkImportSemaphoreFdKHR")(context.device(),
                                                                                 &imported));
  const VkSubmitInfo signal{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                            .signalSemaphoreCount = 1,
                            .pSignalSemaphores = &source};
  require(vkQueueSubmit(context.queue(), 1, &signal, VK_NULL_HANDLE));

  const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
  const VkSubmitInfo wait{VK_STRUCTURE_TYPE_SUBMIT_INFO, nullptr, 1, &importing, &stage};
  VkFence done = context.createFence();
  const auto submitShort = [&](uint64_t first) {
    const Shortage shortage{first, false};
    return vkQueueSubmit(context.queue(), 1, &wait, done);
  };
  uint64_t failures = 0;
  while (submitShort(failures) == VK_ERROR_OUT_OF_HOST_MEMORY) ++failures;
  CHECK(failures > 2);
  CHECK(vkWaitForFences(context.device(), 1, &done, VK_TRUE, 30'000'000'000) == VK_SUCCESS);

  require(vkResetFences(context.device(), 1, &done));
  CHECK(submitShort(0) == VK_ERROR_OUT_OF_HOST_MEMORY);
  CHECK(vkWaitForFences(context.device(), 1, &done, VK_TRUE, UINT64_MAX) == VK_ERROR_DEVICE_LOST);
  CHECK(contains(errors.text(), "since a submission failed"));
}

TEST_CASE("it draws with no thread to spare for workers", "[.]") {
  // The watchdog, and a thread for each device's share of the queue.
  const ThreadShortage shortage{3};
  const StreamCapture errors;
  Context context{{.devices = 2, .validate = false}};
  CHECK(works(context));
  if (usableCores() > 1) CHECK(contains(errors.text(), "use 1 of"));
}

// TBB's workers outlive a test, so this one needs a process that has none yet.
TEST_CASE("a limit on threads costs workers, not the process") {
  CHECK(contains(runApart("it draws with no thread to spare for workers"), "All tests passed"));
}

TEST_CASE("without memory for any code, the device is lost with a message, and a new one works") {
  const StreamCapture errors;
  {
    Context context{{.validate = false}};
    const CodeShortage shortage;
    CHECK_THROWS(dispatch(context, {slowShader(2), {storageBuffer(makeBuffer(context, 4))}}));
    CHECK(vkDeviceWaitIdle(context.device()) == VK_ERROR_DEVICE_LOST);
  }
  CHECK(contains(errors.text(), "ran out of memory"));
  Context context;
  dispatch(context, {slowShader(2), {storageBuffer(makeBuffer(context, 4))}});
}

TEST_CASE("a full disk stops no work, and leaves the cache and the report whole") {
  const TemporaryFolder cache;
  const TemporaryFolder report;
  const StreamCapture errors;
  {
    Context context{{.devices = 2,
                     .settings = {{"TANDEM_CACHE", "on"},
                                  {"XDG_CACHE_HOME", cache.path()},
                                  {"TANDEM_REPORT", report.path()}}}};
    const FullDisk full;
    CHECK(works(context));
  }
  CHECK(contains(errors.text(), "trace.json: No space left on device"));
  const std::filesystem::directory_iterator records{cache.path() + "/tandem"};
  for (const auto& record : records) CHECK(record.path().filename() == "total");
  std::ifstream trace{report.path() + "/trace.json"};
  CHECK(std::string{std::istreambuf_iterator{trace}, {}}.ends_with("]}\n"));
}

}  // namespace
}  // namespace tandem::test
