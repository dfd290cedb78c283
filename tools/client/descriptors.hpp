// Descriptor sets whose layouts follow from their contents.
#pragma once

#include <vector>

#include "tools/client/resources.hpp"

namespace tandem::client {

/// One binding of a set. Fill the list that suits its type, with an entry for each array element.
struct Binding {
  VkDescriptorType type = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
  std::vector<VkDescriptorBufferInfo> buffers;
  std::vector<VkDescriptorImageInfo> images;
  std::vector<VkBufferView> texelBuffers;
  std::vector<VkSampler> immutableSamplers;
};

Binding storageBuffer(const Buffer& buffer, VkDeviceSize offset = 0,
                      VkDeviceSize range = VK_WHOLE_SIZE);
Binding uniformBuffer(const Buffer& buffer);
/// The image must be in the shader-read-only layout.
Binding sampledImage(const Image& image, VkSampler sampler);

struct DescriptorSet {
  VkDescriptorSetLayout layout = VK_NULL_HANDLE;
  /// Null for a layout without bindings.
  VkDescriptorSet handle = VK_NULL_HANDLE;
};

/// Numbers the bindings from 0, and shows each to every stage that can use it.
DescriptorSet createDescriptorSet(Context& context, const std::vector<Binding>& bindings);

}  // namespace tandem::client
