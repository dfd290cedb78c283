#include "tools/client/descriptors.hpp"

#include <algorithm>

namespace tandem::client {
namespace {

uint32_t elementCount(const Binding& binding) {
  return countOf(binding.buffers) + countOf(binding.images) + countOf(binding.texelBuffers);
}

VkDescriptorSetLayout createLayout(Context& context, const std::vector<Binding>& bindings) {
  std::vector<VkDescriptorSetLayoutBinding> slots;
  for (const Binding& binding : bindings) {
    const bool fragmentOnly = binding.type == VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT;
    slots.push_back(
        {countOf(slots), binding.type, elementCount(binding),
         fragmentOnly ? VK_SHADER_STAGE_FRAGMENT_BIT : VK_SHADER_STAGE_ALL,
         binding.immutableSamplers.empty() ? nullptr : binding.immutableSamplers.data()});
  }
  return context.create(vkCreateDescriptorSetLayout, vkDestroyDescriptorSetLayout,
                        {.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
                         .bindingCount = countOf(slots),
                         .pBindings = slots.data()});
}

VkDescriptorSet createSet(Context& context, VkDescriptorSetLayout layout,
                          const std::vector<Binding>& bindings) {
  std::vector<VkDescriptorPoolSize> sizes(bindings.size());
  std::ranges::transform(bindings, sizes.begin(), [](const Binding& binding) {
    return VkDescriptorPoolSize{binding.type, elementCount(binding)};
  });
  const VkDescriptorSetAllocateInfo allocation{
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
      .descriptorPool = context.create(vkCreateDescriptorPool, vkDestroyDescriptorPool,
                                       {.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
                                        .maxSets = 1,
                                        .poolSizeCount = countOf(sizes),
                                        .pPoolSizes = sizes.data()}),
      .descriptorSetCount = 1,
      .pSetLayouts = &layout};
  VkDescriptorSet set = VK_NULL_HANDLE;
  check(vkAllocateDescriptorSets(context.device(), &allocation, &set), "allocate a descriptor set");

  for (uint32_t index = 0; index < bindings.size(); ++index) {
    const Binding& binding = bindings[index];
    const VkWriteDescriptorSet write{.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                     .dstSet = set,
                                     .dstBinding = index,
                                     .descriptorCount = elementCount(binding),
                                     .descriptorType = binding.type,
                                     .pImageInfo = binding.images.data(),
                                     .pBufferInfo = binding.buffers.data(),
                                     .pTexelBufferView = binding.texelBuffers.data()};
    vkUpdateDescriptorSets(context.device(), 1, &write, 0, nullptr);
  }
  return set;
}

}  // namespace

Binding storageBuffer(const Buffer& buffer, VkDeviceSize offset, VkDeviceSize range) {
  return {.type = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, .buffers = {{buffer.handle, offset, range}}};
}

Binding uniformBuffer(const Buffer& buffer) {
  return {.type = VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER,
          .buffers = {{buffer.handle, 0, VK_WHOLE_SIZE}}};
}

Binding sampledImage(const Image& image, VkSampler sampler) {
  return {.type = VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER,
          .images = {{sampler, image.view, VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL}}};
}

DescriptorSet createDescriptorSet(Context& context, const std::vector<Binding>& bindings) {
  VkDescriptorSetLayout layout = createLayout(context, bindings);
  return {layout, bindings.empty() ? VK_NULL_HANDLE : createSet(context, layout, bindings)};
}

}  // namespace tandem::client
