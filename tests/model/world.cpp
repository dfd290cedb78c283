#include "tests/model/world.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <numeric>

namespace tandem::test::model {
namespace {

/// The side of a sparse block of 32-bit texels, which is the unit of a split binding.
constexpr uint32_t blockSide = 128;

constexpr const char* prologue = R"(
  #extension GL_EXT_device_group : require
  #extension GL_EXT_multiview : enable
  layout(push_constant) uniform P { uint value; };
)";

constexpr const char* computeShader = R"(
  layout(binding = 0) buffer B { uint words[]; };
  void main() { words[gl_WorkGroupID.x] = words[gl_WorkGroupID.x] * 31 + value + gl_DeviceIndex; })";

constexpr const char* vertexShader = R"(
  void main() {
    gl_Position = vec4(gl_VertexIndex == 1 ? 3 : -1, gl_VertexIndex == 2 ? 3 : -1, value % 256 / 256.0, 1);
  })";

constexpr const char* fragmentShader = R"(
  layout(location = 0) out uint word;
  void main() {
    word = value + (gl_DeviceIndex << 20) + (gl_ViewIndex << 16) + (int(gl_FragCoord.y) << 8) + int(gl_FragCoord.x);
  })";

void* featureChain() {
  static VkPhysicalDeviceMultiviewPerViewRenderAreasFeaturesQCOM viewAreas{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MULTIVIEW_PER_VIEW_RENDER_AREAS_FEATURES_QCOM, nullptr,
      VK_TRUE};
  static VkPhysicalDeviceConditionalRenderingFeaturesEXT conditions{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_CONDITIONAL_RENDERING_FEATURES_EXT, &viewAreas, VK_TRUE};
  static VkPhysicalDeviceDynamicRenderingFeatures rendering{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DYNAMIC_RENDERING_FEATURES, &conditions, VK_TRUE};
  static VkPhysicalDeviceSynchronization2Features submit2{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SYNCHRONIZATION_2_FEATURES, &rendering, VK_TRUE};
  static VkPhysicalDeviceTimelineSemaphoreFeatures timelines{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TIMELINE_SEMAPHORE_FEATURES, &submit2, VK_TRUE};
  return &timelines;
}

/// DEV-2: the members come in any order, from a group that may be larger.
ContextOptions randomGroup(Random& random, uint32_t memberCount, bool checked) {
  Words members(memberCount + random.below(3));
  std::iota(members.begin(), members.end(), 0);
  for (size_t index = 1; index < members.size(); ++index)
    std::swap(members[index], members[random.below(index + 1)]);
  return {
      .devices = countOf(members),
      .members = {members.begin(), members.begin() + memberCount},
      // A validation layer that predates these structures would drop them from their chains.
      .settings =
          {{"TANDEM_CHECK", checked ? "1" : "0"},
           {"VK_LAYER_CUSTOM_STYPE_LIST",
            fmt::format(
                "{}:{}:{}:{}",
                int{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MULTIVIEW_PER_VIEW_RENDER_AREAS_FEATURES_QCOM},
                sizeof(VkPhysicalDeviceMultiviewPerViewRenderAreasFeaturesQCOM),
                int{VK_STRUCTURE_TYPE_MULTIVIEW_PER_VIEW_RENDER_AREAS_RENDER_PASS_BEGIN_INFO_QCOM},
                sizeof(VkMultiviewPerViewRenderAreasRenderPassBeginInfoQCOM))}},
      .deviceExtensions = {"VK_EXT_conditional_rendering", "VK_KHR_create_renderpass2",
                           "VK_KHR_depth_stencil_resolve", "VK_KHR_dynamic_rendering",
                           "VK_KHR_synchronization2", "VK_KHR_timeline_semaphore",
                           "VK_QCOM_multiview_per_view_render_areas"},
      .features = featureChain()};
}

/// Two blocks long, in one direction or the other, and thin so that there is little to compare.
VkExtent2D randomExtent(Random& random) {
  const uint32_t length = blockSide + 1 + random.below(12);
  const uint32_t thickness = 2 + random.below(4);
  return random.oneIn(3) ? VkExtent2D{thickness, length} : VkExtent2D{length, thickness};
}

size_t texelBytes(const Resource& resource) {
  return resource.aspect == VK_IMAGE_ASPECT_STENCIL_BIT ? 1 : 4;
}

}  // namespace

uint32_t drawnWord(uint32_t value, uint32_t device, uint32_t view, int x, int y) {
  return value + (device << 20) + (view << 16) + (y << 8) + x;
}

float drawnDepth(uint32_t value) { return static_cast<float>(value % 256) / 256; }

uint32_t computedWord(uint32_t value, uint32_t device, uint32_t old) {
  return old * 31 + value + device;
}

uint32_t randomSubset(Random& random, uint32_t within) {
  const uint32_t one = 1U << random.pick(bitsOf(within));
  return random.pick({one, within, one | (random.word() & within)});
}

World::World(uint64_t number, bool checked)
    : random_{number},
      capturing_{randomGroup(random_, 1 + number % maxDevices, checked)},
      extent_{randomExtent(random_)},
      viewMask_{1 + random_.below((1U << imageLayers) - 1)},
      surface_{createHeadlessSurface(context())},
      swapchain_{context(),
                 surface_,
                 {.extent = extent_,
                  .format = VK_FORMAT_R8G8B8A8_UNORM,
                  .modes = context().deviceCount() > 1 ? allModes : 0}} {
  // Both are valid use, of which the driver speaks because the specification leaves the result
  // open.
  context().allowMessage("Tandem-device-and-view-areas");
  context().allowMessage("Tandem-present-sum-overflow");
  // Random streams give each device different contents on purpose.
  for (const char* id :
       {"Tandem-stale-read", "Tandem-present-stale", "Tandem-missing-transfer-pending"})
    context().allowMessage(id);
  // Their masks also leave some commands to no device.
  context().allowMessage("Tandem-no-device");
  // The validation layer takes a copy between two instances of an allocation for an overlap.
  context().allowMessage("vkCmdCopyBuffer-pRegions-00117");
  const uint32_t all = context().allDevices();
  addBuffers({.deviceLocal = true});
  addBuffers({.deviceLocal = true, .deviceMask = randomSubset(random_, all)});
  addBuffers({.deviceLocal = false});
  addImages(all, false);
  addImages(randomSubset(random_, all), false);
  if (context().deviceCount() > 1) addImages(all, true);
  addAttachments();
  addPasses();
  compute_ = makeComputePipeline(context(), {.shader = std::string{prologue} + computeShader,
                                             .flags = VK_PIPELINE_CREATE_DISPATCH_BASE_BIT,
                                             .layout = buffers_[0].descriptors.layout});
  size_t bytes = 0;
  forEachInstance([&](const Resource& probe, uint32_t instance, size_t offset) {
    bytes = offset + probe.placement.allocation->instances.at(instance).size() * 4;
  });
  staging_ = makeBuffer(context(), bytes);
}

Allocation& World::addAllocation(VkExtent3D extent, uint32_t instances) {
  Allocation& allocation = allocations_.emplace_back(Allocation{extent});
  for (const uint32_t instance : bitsOf(instances))
    allocation.instances[instance].resize(size_t{extent.width} * extent.height * extent.depth);
  return allocation;
}

Placement World::place(Allocation& allocation, const Words& instances) const {
  Placement placement{&allocation};
  for (const uint32_t instance : instances)
    placement.pieces.push_back(
        {{{{}, {allocation.extent.width, allocation.extent.height}}, instance}});
  return placement;
}

Words World::randomIndices(uint32_t instances) {
  const Words choices = bitsOf(instances);
  Words indices(context().deviceCount());
  // A rotation has no two devices on one instance, so that they can all write at once.
  const bool rotate = !random_.oneIn(3);
  const uint32_t turn = 1 + random_.below(choices.size());
  for (uint32_t device = 0; device < indices.size(); ++device)
    indices[device] = rotate ? choices[(device + turn) % choices.size()] : random_.pick(choices);
  return indices;
}

Words World::probeIndices(uint32_t instances) {
  Words indices(context().deviceCount(), std::countr_zero(instances));
  for (const uint32_t instance : bitsOf(instances)) indices[instance] = instance;
  return indices;
}

void World::addBuffers(const MemoryOptions& memory) {
  // MEM-1
  uint32_t instances = memory.deviceLocal ? context().allDevices() : 1;
  if (memory.deviceMask != 0) instances = memory.deviceMask;
  Allocation& allocation = addAllocation({bufferWords, 1, 1}, instances);
  allocation.ofHost = !memory.deviceLocal;
  BufferOptions options{.memory = memory,
                        .extraUsage = VK_BUFFER_USAGE_CONDITIONAL_RENDERING_BIT_EXT};
  for (const bool own : {true, false}) {
    const Words indices = own ? probeIndices(instances) : randomIndices(instances);
    // BND-2: where no instance is missing, the default is the same.
    options.deviceIndices = own && memory.deviceMask == 0 ? Words{} : indices;
    const Buffer buffer = makeBuffer(context(), VkDeviceSize{bufferWords} * 4, options);
    options.alias = buffer.memory;
    buffers_.push_back({fmt::format("buffer{}{}", allocations_.size(), own ? "" : "Peer"),
                        place(allocation, indices), buffer.handle,
                        makeDescriptors(context(), {storageBuffer(buffer)})});
    if (own) probes_.push_back(buffers_.back());
  }
}

Resource World::imageResource(std::string name, const Image& image, Placement placement) {
  return {.name = std::move(name),
          .placement = std::move(placement),
          .image = image.handle,
          .view = makeView(context(), image, {.type = VK_IMAGE_VIEW_TYPE_2D_ARRAY})};
}

void World::addImages(uint32_t instances, bool split) {
  const bool everywhere = instances == context().allDevices();
  ImageOptions options{.format = colorFormat,
                       .extent = {extent_.width, extent_.height, 1},
                       .layers = split ? 1 : imageLayers,
                       .flags = VK_IMAGE_CREATE_ALIAS_BIT,
                       .memory = {.deviceLocal = true, .deviceMask = everywhere ? 0 : instances},
                       .deviceIndices = everywhere ? Words{} : probeIndices(instances),
                       .transitionMask = instances};
  if (split) options.flags |= VK_IMAGE_CREATE_SPLIT_INSTANCE_BIND_REGIONS_BIT;
  Allocation& allocation =
      addAllocation({extent_.width, extent_.height, options.layers}, instances);
  const std::string name = fmt::format("image{}", allocations_.size());
  const Image own = makeImage(context(), options);
  images_.push_back(imageResource(name, own, place(allocation, probeIndices(instances))));
  probes_.push_back(images_.back());

  options.alias = own.memory;
  options.deviceIndices = randomIndices(instances);
  // Several devices may be bound to one instance, and their transitions would race.
  options.transitionMask = 1;
  Placement placement = place(allocation, options.deviceIndices);
  if (split) {
    // BND-3: each device finds the second block in another instance than the first.
    const uint32_t count = context().deviceCount();
    const VkRect2D first = intersection(area(), {{}, {blockSide, blockSide}});
    const VkOffset2D corner =
        extent_.width > blockSide ? VkOffset2D{blockSide, 0} : VkOffset2D{0, blockSide};
    options.splitRegions.resize(size_t{count} * count);
    for (uint32_t device = 0; device < count; ++device) {
      const uint32_t instance = options.deviceIndices[device];
      placement.pieces[device] = {{first, instance},
                                  {intersection(area(), {corner, extent_}),
                                   (instance + 1 + random_.below(count - 1)) % count}};
      for (const auto& piece : placement.pieces[device])
        options.splitRegions[device * count + piece.instance] = piece.rectangle;
    }
    options.deviceIndices.clear();
  }
  images_.push_back(
      imageResource(name + (split ? "Split" : "Peer"), makeImage(context(), options), placement));
}

void World::addAttachments() {
  const uint32_t all = context().allDevices();
  const auto placeAnew = [&] {
    return place(addAllocation({extent_.width, extent_.height, imageLayers}, all),
                 probeIndices(all));
  };
  ImageOptions options{.format = depthStencilFormat,
                       .extent = {extent_.width, extent_.height, 1},
                       .layers = imageLayers};
  const Image depthStencil = makeImage(context(), options);
  depth_ = imageResource("depth", depthStencil, placeAnew());
  depth_.aspect = VK_IMAGE_ASPECT_DEPTH_BIT;
  stencil_ = imageResource("stencil", depthStencil, placeAnew());
  stencil_.aspect = VK_IMAGE_ASPECT_STENCIL_BIT;
  probes_.insert(probes_.end(), {depth_, stencil_});

  options.format = colorFormat;
  options.samples = VK_SAMPLE_COUNT_4_BIT;
  samples_ = imageResource("samples", makeImage(context(), options), placeAnew());
}

void World::addPasses() {
  for (uint32_t bits = 0; bits < 8; ++bits) {
    PassKind kind{
        .multiview = (bits & 1) != 0, .multisampled = (bits & 2) != 0, .clears = (bits & 4) != 0};
    const VkSampleCountFlagBits samples =
        kind.multisampled ? VK_SAMPLE_COUNT_4_BIT : VK_SAMPLE_COUNT_1_BIT;
    const VkAttachmentLoadOp load =
        kind.clears ? VK_ATTACHMENT_LOAD_OP_CLEAR : VK_ATTACHMENT_LOAD_OP_LOAD;
    const std::array attachments{
        describeAttachment({.options = {.format = colorFormat, .samples = samples}}, load),
        kind.multisampled ? describeAttachment({.options = {colorFormat}})
                          : describeAttachment({.options = {depthStencilFormat}}, load)};
    const VkAttachmentReference first{0, VK_IMAGE_LAYOUT_GENERAL};
    const VkAttachmentReference second{1, VK_IMAGE_LAYOUT_GENERAL};
    const VkSubpassDescription subpass{
        .colorAttachmentCount = 1,
        .pColorAttachments = &first,
        .pResolveAttachments = kind.multisampled ? &second : nullptr,
        .pDepthStencilAttachment = kind.multisampled ? nullptr : &second};
    renderPasses_[kind] = createRenderPass(context(), {attachments.begin(), attachments.end()},
                                           subpass, viewMask(kind));
    if (kind.clears) continue;

    constexpr VkStencilOpState count{.passOp = VK_STENCIL_OP_INCREMENT_AND_WRAP,
                                     .compareOp = VK_COMPARE_OP_ALWAYS,
                                     .writeMask = 255};
    GraphicsOptions options{.vertex = std::string{prologue} + vertexShader,
                            .fragment = std::string{prologue} + fragmentShader};
    if (!kind.multisampled)
      options.depthStencil = {.depthTestEnable = VK_TRUE,
                              .depthWriteEnable = VK_TRUE,
                              .depthCompareOp = VK_COMPARE_OP_ALWAYS,
                              .stencilTestEnable = VK_TRUE,
                              .front = count,
                              .back = count};
    pipelines_[kind] =
        makeGraphicsPipeline(context(), {renderPasses_[kind], 0, 1, samples}, options);

    const VkFormat depthStencil = kind.multisampled ? VK_FORMAT_UNDEFINED : depthStencilFormat;
    const VkPipelineRenderingCreateInfo rendering{VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO,
                                                  nullptr,
                                                  viewMask(kind),
                                                  1,
                                                  &colorFormat,
                                                  depthStencil,
                                                  depthStencil};
    options.next = &rendering;
    kind.dynamic = true;
    pipelines_[kind] = makeGraphicsPipeline(context(), {.samples = samples}, options);
  }
}

const Pipeline& World::graphics(PassKind kind) const {
  kind.clears = false;
  return pipelines_.at(kind);
}

void World::forEachInstance(
    const std::function<void(const Resource&, uint32_t, size_t)>& visit) const {
  size_t offset = 0;
  for (const Resource& probe : probes_) {
    for (const auto& [instance, words] : probe.placement.allocation->instances) {
      visit(probe, instance, offset);
      offset += words.size() * 4;
    }
  }
}

void World::transferInstances(bool toDevices) {
  context().run([&](VkCommandBuffer commands) {
    forEachInstance([&](const Resource& probe, uint32_t instance, size_t offset) {
      if (toDevices && probe.placement.allocation->instances.at(instance)[0] == neverWritten)
        return;
      const auto [width, height, layers] = probe.extent();
      vkCmdSetDeviceMask(commands, 1U << instance);
      const VkBufferCopy words{toDevices ? offset : 0, toDevices ? 0 : offset,
                               VkDeviceSize{width} * 4};
      const VkBufferImageCopy texels{
          offset, 0, 0, {probe.aspect, 0, 0, layers}, {}, {width, height, 1}};
      if (probe.buffer != VK_NULL_HANDLE)
        vkCmdCopyBuffer(commands, toDevices ? staging_.handle : probe.buffer,
                        toDevices ? probe.buffer : staging_.handle, 1, &words);
      else if (toDevices)
        vkCmdCopyBufferToImage(commands, staging_.handle, probe.image, VK_IMAGE_LAYOUT_GENERAL, 1,
                               &texels);
      else
        vkCmdCopyImageToBuffer(commands, probe.image, VK_IMAGE_LAYOUT_GENERAL, staging_.handle, 1,
                               &texels);
    });
  });
}

void World::scramble(Random& random, bool dropsOne) {
  forEachInstance([&](const Resource& probe, uint32_t instance, size_t offset) {
    const size_t size = texelBytes(probe);
    for (uint32_t& word : probe.placement.allocation->instances.at(instance)) {
      word = random.word();
      // Conditions read buffers, and should often find them false.
      if (probe.buffer != VK_NULL_HANDLE && word % 3 == 0) word = 0;
      if (probe.aspect == VK_IMAGE_ASPECT_DEPTH_BIT)
        word = std::bit_cast<uint32_t>(drawnDepth(word));
      if (probe.aspect == VK_IMAGE_ASPECT_STENCIL_BIT) word %= 256;
      std::memcpy(staging_.mapped + offset, &word, size);
      offset += size;
    }
  });
  if (dropsOne) {
    const Resource& probe = random.oneIn(4) ? images_.front() : buffers_.front();
    auto& instances = probe.placement.allocation->instances;
    std::ranges::fill(instances.at(random.below(instances.size())), neverWritten);
  }
  transferInstances(true);
}

std::string World::memoryErrors() {
  // What `scramble` left there must not pass for a result.
  std::memset(staging_.mapped, 0xEE, staging_.bytes);
  transferInstances(false);
  std::string errors;
  forEachInstance([&](const Resource& probe, uint32_t instance, size_t offset) {
    const Words& expected = probe.placement.allocation->instances.at(instance);
    const uint8_t* bytes = staging_.mapped + offset;
    Words actual(expected.size());
    if (texelBytes(probe) == 1)
      std::copy_n(bytes, actual.size(), actual.begin());
    else
      std::memcpy(actual.data(), bytes, actual.size() * 4);
    if (actual != expected)
      errors +=
          fmt::format("{}, instance {}: {}\n", probe.name, instance, differences(actual, expected));
  });
  return errors;
}

std::string World::presentErrors(Random& random) {
  const PresentMode mode =
      context().deviceCount() == 1 ? local : random.pick({local, remote, sum, localMultiDevice});
  uint32_t mask = randomSubset(random, context().allDevices());
  if (mode == local || mode == remote) mask = 1U << random.pick(bitsOf(mask));
  const Resource& source = images_[random.below(images_.size())];

  require(swapchain_.acquire(mask));
  const VkImageSubresourceLayers layer{VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
  const VkImageCopy whole{layer, {}, layer, {}, {extent_.width, extent_.height, 1}};
  VkCommandBuffer paint = context().record([&](VkCommandBuffer commands) {
    transition(commands, swapchain_.image(), VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    vkCmdCopyImage(commands, source.image, VK_IMAGE_LAYOUT_GENERAL, swapchain_.image(),
                   VK_IMAGE_LAYOUT_GENERAL, 1, &whole);
    // This joins the devices, so one of them can signal for all.
    transition(commands, swapchain_.image(), VK_IMAGE_LAYOUT_GENERAL,
               VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
  });
  VkSemaphore painted = context().createSemaphore();
  const uint32_t signaller = random.pick(bitsOf(mask));
  const VkDeviceGroupSubmitInfo group{
      VK_STRUCTURE_TYPE_DEVICE_GROUP_SUBMIT_INFO, nullptr, 0, nullptr, 1, &mask, 1, &signaller};
  const VkSubmitInfo submit{
      VK_STRUCTURE_TYPE_SUBMIT_INFO, &group, 0, nullptr, nullptr, 1, &paint, 1, &painted};
  require(vkQueueSubmit(context().queue(), 1, &submit, VK_NULL_HANDLE));
  require(swapchain_.present(mode, mask, painted));

  std::map<uint32_t, Words> pictures;
  std::map<uint32_t, std::vector<VkRect2D>> rectangles;
  for (const uint32_t device : bitsOf(mask)) {
    pictures[device] = source.region(area()).read(device);
    rectangles[device] = mode == localMultiDevice
                             ? enumerate(VkRect2D{}, vkGetPhysicalDevicePresentRectanglesKHR,
                                         context().physicalDevice(device), surface_)
                             : std::vector{area()};
  }
  Words shown = capturing_.takeFrame();
  std::ranges::transform(shown, shown.begin(), swapRedAndBlue);
  const std::string errors = differences(shown, composite(extent_, pictures, rectangles));
  return errors.empty() ? ""
                        : fmt::format("present {} in mode {} with mask {:#b}: {}", source.name,
                                      int{mode}, mask, errors);
}

std::string World::describe() const {
  std::string text =
      fmt::format("{} devices, images of {} by {}, view mask {:#b}\n",
                  capturing_.context.deviceCount(), extent_.width, extent_.height, viewMask_);
  for (const std::vector<Resource>* resources : {&buffers_, &images_}) {
    for (const Resource& resource : *resources) {
      text += resource.name + ":";
      for (const auto& pieces : resource.placement.pieces) {
        text += " ";
        for (const auto& piece : pieces) text += std::to_string(piece.instance);
      }
      text += "\n";
    }
  }
  return text;
}

}  // namespace tandem::test::model
