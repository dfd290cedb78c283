// Descriptor sets and the layouts that place their bindings.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "icd/object.hpp"
#include "jit/descriptors.hpp"
#include "jit/shader.hpp"

namespace tandem::icd {

/// Bindings lie end to end in the order of their numbers, so an update that runs past the end of
/// one goes on in the next, as it must.
struct SetLayout {
  struct Binding {
    jit::BindingPlace place;
    /// Empty, or one for each element.
    std::vector<const jit::SamplerDescriptor*> immutableSamplers;
  };

  /// Null if there is no such binding.
  const Binding* find(uint32_t number) const;

  std::vector<Binding> bindings;
  uint32_t descriptorCount = 0;
  uint32_t dynamicCount = 0;
};

/// Sets outlive it, and so share what it describes.
class DescriptorSetLayout : public Object {
 public:
  explicit DescriptorSetLayout(std::shared_ptr<const SetLayout> layout)
      : layout_{std::move(layout)} {}
  const std::shared_ptr<const SetLayout>& layout() const { return layout_; }

 private:
  std::shared_ptr<const SetLayout> layout_;
};

class PipelineLayout : public Object {
 public:
  explicit PipelineLayout(const VkPipelineLayoutCreateInfo& info);

  std::span<const jit::BindingPlace> places() const { return places_; }
  uint32_t setCount() const { return static_cast<uint32_t>(dynamicStarts_.size() - 1); }
  /// The index of a set's first dynamic offset. For `setCount()`, the number of them all.
  uint32_t firstDynamicOffset(uint32_t set) const { return dynamicStarts_[set]; }
  /// A bit for each set that has bindings, and for each word of the push constants.
  uint32_t usedSets() const { return usedSets_; }
  uint64_t usedPushWords() const { return usedPushWords_; }

 private:
  std::vector<jit::BindingPlace> places_;
  std::vector<uint32_t> dynamicStarts_{0};
  uint32_t usedSets_ = 0;
  uint64_t usedPushWords_ = 0;
};

class DescriptorSet : public Object {
 public:
  explicit DescriptorSet(std::shared_ptr<const SetLayout> layout);

  const jit::Descriptor* descriptors() const { return descriptors_.data(); }

  /// `source` holds VkDescriptorImageInfo, VkDescriptorBufferInfo or VkBufferView, by the type.
  void write(const VkDescriptorUpdateTemplateEntry& entry, const void* source);
  void copy(const VkCopyDescriptorSet& copy);

 private:
  struct Elements {
    std::span<jit::Descriptor> descriptors;
    bool immutableSamplers = false;
  };

  /// Cut off at the end of the set.
  Elements elements(uint32_t binding, uint32_t first, uint32_t count);

  std::shared_ptr<const SetLayout> layout_;
  std::vector<jit::Descriptor> descriptors_;
};

}  // namespace tandem::icd
