// Descriptor sets and the layouts that place their bindings.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <memory>
#include <span>
#include <vector>

#include "icd/object.hpp"
#include "jit/abi/descriptors.hpp"
#include "jit/shader.hpp"

namespace tandem::icd {

/// Bindings lie end to end in the order of their numbers, so an update that runs past the end of
/// one goes on in the next, as it must.
struct SetLayout {
  struct Binding {
    jit::BindingPlace place;
    /// Empty, or a sampler for each array element.
    std::vector<const jit::SamplerDescriptor*> immutableSamplers;
  };

  /// Null if there is no such binding.
  const Binding* find(uint32_t number) const;

  std::vector<Binding> bindings;
  uint32_t descriptorCount = 0;
  uint32_t dynamicCount = 0;
};

/// Descriptor sets may outlive their layout object, so they share its `SetLayout`.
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
  const SetLayout& set(uint32_t index) const { return *sets_.at(index); }
  uint32_t setCount() const { return static_cast<uint32_t>(dynamicStarts_.size() - 1); }
  /// The index of a set's first dynamic offset. For `setCount()`, the number of them all.
  uint32_t firstDynamicOffset(uint32_t set) const { return dynamicStarts_[set]; }

 private:
  std::vector<std::shared_ptr<const SetLayout>> sets_;
  std::vector<jit::BindingPlace> places_;
  std::vector<uint32_t> dynamicStarts_{0};
};

/// The descriptors of a set, or those that a command buffer pushes.
class SetContents {
 public:
  /// Wraps `descriptors`, which stay the caller's, and writes the layout's immutable samplers to
  /// them.
  SetContents(const SetLayout& layout, jit::Descriptor* descriptors);

  const jit::Descriptor* descriptors() const { return descriptors_.data(); }

  /// `source` holds VkDescriptorImageInfo, VkDescriptorBufferInfo, VkBufferView or bytes, by type.
  void write(const VkDescriptorUpdateTemplateEntry& entry, const void* source) const;
  void write(const VkWriteDescriptorSet& write) const;
  void copy(const SetContents& source, const VkCopyDescriptorSet& copy) const;

 private:
  struct Elements {
    std::span<jit::Descriptor> descriptors;
    bool immutableSamplers = false;
  };

  /// The descriptors from one array element on, cut off at the end of the set.
  Elements elements(uint32_t binding, uint32_t first, uint32_t count) const;
  /// A run of bytes in each of the inline uniform blocks that the range reaches.
  std::vector<std::span<std::byte>> inlineBytes(uint32_t binding, uint32_t first,
                                                uint32_t count) const;
  void writeInline(uint32_t binding, uint32_t first, std::span<const std::byte> bytes) const;

  const SetLayout& layout_;
  std::span<jit::Descriptor> descriptors_;
};

class DescriptorSet : public Object {
 public:
  explicit DescriptorSet(std::shared_ptr<const SetLayout> layout);

  const SetContents& contents() const { return contents_; }

 private:
  struct Free {
    void operator()(jit::Descriptor* descriptors) const { std::free(descriptors); }
  };

  std::shared_ptr<const SetLayout> layout_;
  std::unique_ptr<jit::Descriptor, Free> descriptors_;
  SetContents contents_;
};

class DescriptorUpdateTemplate : public Object {
 public:
  explicit DescriptorUpdateTemplate(const VkDescriptorUpdateTemplateCreateInfo& info)
      : entries_(info.pDescriptorUpdateEntries,
                 info.pDescriptorUpdateEntries + info.descriptorUpdateEntryCount),
        bindPoint_{info.pipelineBindPoint} {}

  /// The bind point has a meaning only in a template for push descriptors.
  VkPipelineBindPoint bindPoint() const { return bindPoint_; }
  void apply(const SetContents& target, const void* data) const {
    for (const VkDescriptorUpdateTemplateEntry& entry : entries_) target.write(entry, data);
  }

 private:
  std::vector<VkDescriptorUpdateTemplateEntry> entries_;
  VkPipelineBindPoint bindPoint_;
};

}  // namespace tandem::icd
