#include "tests/checker/lab.hpp"

#include <fmt/core.h>

#include <cstdlib>

namespace tandem::test::bugs {
namespace {

GroupOptions withSwapchains(GroupOptions options) {
  if (options.adjust == nullptr) options.adjust = forPresenting;
  return options;
}

/// A test of the report lengthens names by text that is hard to quote.
std::string withSuffix(const char* name) {
  const char* suffix = std::getenv("BUGS_NAME_SUFFIX");
  return std::string{name} + (suffix != nullptr ? suffix : "");
}

}  // namespace

Lab::Lab(const GroupOptions& options) : Group{2, withSwapchains(options)} {
  // The validation layer takes a copy between two instances of an allocation for an overlap.
  allowMessage("vkCmdCopyBuffer-pRegions-00117");
}

Buffer Lab::buffer(const char* name, uint32_t words, const BufferOptions& options) {
  BufferOptions local = options;
  local.memory.deviceLocal = true;
  const Buffer made = makeBuffer(*this, VkDeviceSize{words} * 4, local);
  setName(VK_OBJECT_TYPE_BUFFER, made.handle, name);
  return made;
}

Buffer Lab::zeros(const char* name, uint32_t words) {
  const Buffer made = buffer(name, words);
  run([&](VkCommandBuffer commands) {
    vkCmdFillBuffer(commands, made.handle, 0, VK_WHOLE_SIZE, 0);
  });
  return made;
}

Buffer Lab::hostBuffer(const char* name, uint32_t words) {
  const Buffer made = makeBuffer(*this, VkDeviceSize{words} * 4);
  setName(VK_OBJECT_TYPE_BUFFER, made.handle, name);
  return made;
}

Buffer Lab::peer(const char* name, const Buffer& buffer, uint32_t owner) {
  return this->buffer(name, buffer.bytes / 4,
                      {.alias = buffer.memory, .deviceIndices = {owner, owner}});
}

Image Lab::image(const char* name, ImageOptions options) {
  options.extent = {frameSize.width, frameSize.height, 1};
  options.flags |= VK_IMAGE_CREATE_ALIAS_BIT;
  const Image made = makeImage(*this, options);
  setName(VK_OBJECT_TYPE_IMAGE, made.handle, withSuffix(name));
  return made;
}

Image Lab::peer(const char* name, const Image& image, uint32_t owner) {
  ImageOptions options = image.options;
  options.alias = image.memory;
  options.deviceIndices = {owner, owner};
  options.transitionMask = 1U << owner;
  return this->image(name, options);
}

Target Lab::target(const Image& image, TargetOptions options) {
  options.extent = frameSize;
  options.images = {image};
  return Target{*this, options};
}

Binding Lab::texture(const Image& image, VkFilter filter) {
  constexpr auto clamp = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE;
  return sampledImage(makeView(*this, image), makeSampler(*this, {.magFilter = filter,
                                                                  .minFilter = filter,
                                                                  .addressModeU = clamp,
                                                                  .addressModeV = clamp,
                                                                  .maxLod = VK_LOD_CLAMP_NONE}));
}

Pipeline Lab::kernel(const char* name, const std::vector<Buffer>& buffers,
                     const std::string& body) {
  ComputeOptions options{.flags = VK_PIPELINE_CREATE_DISPATCH_BASE_BIT};
  for (const Buffer& buffer : buffers) {
    options.shader += fmt::format("layout(binding = {0}) buffer B{0} {{ uint b{0}[]; }};\n",
                                  options.bindings.size());
    options.bindings.push_back(storageBuffer(buffer));
  }
  options.shader += "void main() { uint i = gl_WorkGroupID.x; " + body + " }";
  const Pipeline made = makeComputePipeline(*this, options);
  setName(VK_OBJECT_TYPE_PIPELINE, made.handle, name);
  return made;
}

void Lab::labelled(VkCommandBuffer commands, const char* label,
                   const std::function<void()>& recorder) {
  const std::string text = withSuffix(label);
  const VkDebugUtilsLabelEXT info{.sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_LABEL_EXT,
                                  .pLabelName = text.c_str()};
  function<PFN_vkCmdBeginDebugUtilsLabelEXT>("vkCmdBeginDebugUtilsLabelEXT")(commands, &info);
  recorder();
  function<PFN_vkCmdEndDebugUtilsLabelEXT>("vkCmdEndDebugUtilsLabelEXT")(commands);
}

GroupOptions oneDevice() {
  return {.adjust = [](ContextOptions options) {
    options.devices = 1;
    return forPresenting(std::move(options));
  }};
}

std::string sampling(const std::string& expression) {
  return "layout(binding = 0) uniform sampler2D source; layout(location = 0) out vec4 color;\n"
         "void main() { vec2 at = gl_FragCoord.xy / vec2(64, 32); color = " +
         expression + "; }";
}

void drawFrame(VkCommandBuffer commands, const Target& target, const Pipeline& pipeline,
               uint32_t mask) {
  const VkDeviceGroupRenderPassBeginInfo devices = onDevices(mask);
  target.begin(commands, {.next = &devices});
  pipeline.bind(commands);
  vkCmdDraw(commands, 3, 1, 0, 0);
  vkCmdEndRenderPass(commands);
  vkCmdSetDeviceMask(commands, both);
  barrier(commands);
}

void drawSplit(VkCommandBuffer commands, const Target& target, const Pipeline& pipeline,
               const std::vector<VkRect2D>& areas) {
  const VkDeviceGroupRenderPassBeginInfo devices = onDevices(both, areas);
  target.begin(commands, {.next = &devices});
  pipeline.bind(commands);
  for (uint32_t device = 0; device < areas.size(); ++device) {
    vkCmdSetDeviceMask(commands, 1U << device);
    vkCmdSetScissor(commands, 0, 1, &areas[device]);
  }
  vkCmdSetDeviceMask(commands, both);
  vkCmdDraw(commands, 3, 1, 0, 0);
  vkCmdEndRenderPass(commands);
  barrier(commands);
}

void dispatch(VkCommandBuffer commands, const Pipeline& kernel, uint32_t mask, uint32_t base,
              uint32_t count) {
  vkCmdSetDeviceMask(commands, mask);
  kernel.bind(commands);
  vkCmdDispatchBase(commands, base, 0, 0, count, 1, 1);
  vkCmdSetDeviceMask(commands, both);
  barrier(commands);
}

void copy(VkCommandBuffer commands, uint32_t mask, const Buffer& from, const Buffer& to,
          uint32_t firstWord, uint32_t words) {
  const VkDeviceSize offset = VkDeviceSize{firstWord} * 4;
  const VkBufferCopy region{offset, offset, VkDeviceSize{words} * 4};
  vkCmdSetDeviceMask(commands, mask);
  vkCmdCopyBuffer(commands, from.handle, to.handle, 1, &region);
  vkCmdSetDeviceMask(commands, both);
  barrier(commands);
}

void copy(VkCommandBuffer commands, uint32_t mask, const Image& from, const Image& to,
          const VkRect2D& area) {
  const VkImageSubresourceLayers layer{from.aspects(), 0, 0, 1};
  const VkOffset3D corner{area.offset.x, area.offset.y, 0};
  const VkImageCopy region{
      layer, corner, layer, corner, {area.extent.width, area.extent.height, 1}};
  vkCmdSetDeviceMask(commands, mask);
  vkCmdCopyImage(commands, from.handle, VK_IMAGE_LAYOUT_GENERAL, to.handle, VK_IMAGE_LAYOUT_GENERAL,
                 1, &region);
  vkCmdSetDeviceMask(commands, both);
  barrier(commands);
}

void fillAll(VkCommandBuffer commands, uint32_t mask, const Buffer& buffer, uint32_t value) {
  vkCmdSetDeviceMask(commands, mask);
  vkCmdFillBuffer(commands, buffer.handle, 0, VK_WHOLE_SIZE, value);
  vkCmdSetDeviceMask(commands, both);
  barrier(commands);
}

void groupBarrier(VkCommandBuffer commands) { barrier(commands, VK_DEPENDENCY_DEVICE_GROUP_BIT); }

}  // namespace tandem::test::bugs
