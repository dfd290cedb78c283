#include "icd/descriptors/descriptors.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

#include "base/bits.hpp"
#include "icd/chain.hpp"
#include "icd/device/limits.hpp"
#include "icd/entry_points.hpp"
#include "icd/pool.hpp"
#include "icd/resources/buffer.hpp"
#include "icd/resources/image.hpp"
#include "icd/resources/sampler.hpp"

namespace tandem::icd {

/// Sets have no memory of the pool's, so only their number can run out.
class DescriptorPool : public Object {
 public:
  explicit DescriptorPool(uint32_t maxSets) : maxSets_{maxSets} {}

  bool hasRoomFor(uint32_t count) const { return sets_.size() + count <= maxSets_; }
  Pool<DescriptorSet>& sets() { return sets_; }

 private:
  uint32_t maxSets_;
  Pool<DescriptorSet> sets_;
};

namespace {

enum class UpdateSource : uint8_t { image, buffer, bufferView, inlineBytes };

UpdateSource updateSourceOf(VkDescriptorType type) {
  switch (type) {
    case VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER:
    case VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER: return UpdateSource::bufferView;
    case VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER:
    case VK_DESCRIPTOR_TYPE_STORAGE_BUFFER:
    case VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC:
    case VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC: return UpdateSource::buffer;
    case VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK: return UpdateSource::inlineBytes;
    default: return UpdateSource::image;
  }
}

bool hasSampler(VkDescriptorType type) {
  return type == VK_DESCRIPTOR_TYPE_SAMPLER || type == VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;
}

/// The bytes of an inline uniform block lie in the place of descriptors.
uint32_t placesTaken(const VkDescriptorSetLayoutBinding& binding) {
  if (binding.descriptorType != VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK)
    return binding.descriptorCount;
  return divideRoundingUp(binding.descriptorCount, sizeof(jit::Descriptor));
}

/// Zeroed. A binding of variable size gets its largest, and calloc leaves what is never written
/// without memory behind it.
jit::Descriptor* allocateDescriptors(uint32_t count) {
  void* memory = std::calloc(std::max(count, 1U), sizeof(jit::Descriptor));
  if (memory == nullptr) throw std::bad_alloc{};
  return static_cast<jit::Descriptor*>(memory);
}

Result<void> checkSize(const VkDescriptorSetLayoutCreateInfo& info) {
  uint64_t total = 0;
  uint64_t dynamic = 0;
  for (const auto& binding : std::span{info.pBindings, info.bindingCount}) {
    total += binding.descriptorType == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK
                 ? 1
                 : binding.descriptorCount;
    if (jit::isDynamicBuffer(binding.descriptorType)) dynamic += binding.descriptorCount;
  }
  if (total <= maxDescriptorsInSet && dynamic <= jit::maxDynamicBuffers) return {};
  return Error{
      VK_ERROR_OUT_OF_DEVICE_MEMORY,
      fmt::format("a set cannot have {} descriptors, {} of them dynamic; the most are {} and {}",
                  total, dynamic, maxDescriptorsInSet, jit::maxDynamicBuffers)};
}

/// A template's data need not be aligned.
template <class T>
T load(const std::byte* source) {
  T value;
  std::copy_n(source, sizeof(T), reinterpret_cast<std::byte*>(&value));
  return value;
}

void writeOne(jit::Descriptor& target, VkDescriptorType type, bool keepSampler,
              const std::byte* source) {
  switch (updateSourceOf(type)) {
    case UpdateSource::image: {
      const auto info = load<VkDescriptorImageInfo>(source);
      if (hasSampler(type) && !keepSampler && info.sampler != VK_NULL_HANDLE)
        target.setSampler(fromHandle(info.sampler)->descriptor());
      if (type == VK_DESCRIPTOR_TYPE_SAMPLER) break;
      const ImageView* view = fromHandleOrNull(info.imageView);
      target.setImage(view != nullptr ? view->descriptor() : jit::nullImage);
      break;
    }
    case UpdateSource::buffer: {
      const auto info = load<VkDescriptorBufferInfo>(source);
      const Buffer* buffer = fromHandleOrNull(info.buffer);
      const group::BufferRange range = rangeOf(buffer, info.offset, info.range);
      target.lifetime = buffer != nullptr ? buffer->lifetime().token() : LifetimeToken::untracked;
      target.buffer = range.address;
      target.bufferBytes =
          static_cast<uint32_t>(std::min<uint64_t>(range.bytes, maxBufferRangeBytes));
      break;
    }
    case UpdateSource::bufferView: {
      const BufferView* view = fromHandleOrNull(load<VkBufferView>(source));
      target.setImage(view != nullptr ? view->descriptor() : jit::nullImage);
      break;
    }
    case UpdateSource::inlineBytes: break;
  }
}

}  // namespace

const SetLayout::Binding* SetLayout::find(uint32_t number) const {
  const auto found = std::ranges::lower_bound(
      bindings, number, {}, [](const Binding& binding) { return binding.place.binding; });
  return found != bindings.end() && found->place.binding == number ? &*found : nullptr;
}

Result<Owned<DescriptorSetLayout>> createDescriptorSetLayout(
    Device&, const VkDescriptorSetLayoutCreateInfo& info, const HostAllocator& host) {
  if (auto fits = checkSize(info); !fits) return fits.error();
  std::vector sorted(info.pBindings, info.pBindings + info.bindingCount);
  std::ranges::sort(sorted, {}, &VkDescriptorSetLayoutBinding::binding);

  auto layout = std::make_shared<SetLayout>();
  for (const VkDescriptorSetLayoutBinding& given : sorted) {
    SetLayout::Binding& binding = layout->bindings.emplace_back();
    binding.place = {.binding = given.binding,
                     .type = given.descriptorType,
                     .count = given.descriptorCount,
                     .firstDescriptor = layout->descriptorCount,
                     .firstDynamicOffset = layout->dynamicCount};
    layout->descriptorCount += placesTaken(given);
    if (jit::isDynamicBuffer(given.descriptorType)) layout->dynamicCount += given.descriptorCount;
    if (!hasSampler(given.descriptorType) || given.pImmutableSamplers == nullptr) continue;
    for (VkSampler sampler : std::span{given.pImmutableSamplers, given.descriptorCount}) {
      if (sampler == VK_NULL_HANDLE) {
        return Error{
            VK_ERROR_UNKNOWN,
            fmt::format("binding {} of a descriptor set layout has a null immutable sampler",
                        given.binding)};
      }
      binding.immutableSamplers.push_back(&fromHandle(sampler)->descriptor());
    }
  }
  return host.make<DescriptorSetLayout>(std::move(layout));
}

void getDescriptorSetLayoutSupport(Device&, const VkDescriptorSetLayoutCreateInfo& info,
                                   VkDescriptorSetLayoutSupport& out) {
  out.supported = checkSize(info) ? VK_TRUE : VK_FALSE;
  auto* variable = chained<VkDescriptorSetVariableDescriptorCountLayoutSupport>(out);
  if (variable == nullptr) return;
  const auto* flags = chained<VkDescriptorSetLayoutBindingFlagsCreateInfo>(info);
  uint64_t fixedCount = 0;
  const VkDescriptorSetLayoutBinding* open = nullptr;
  for (uint32_t index = 0; index < info.bindingCount; ++index) {
    if (flags != nullptr && index < flags->bindingCount &&
        (flags->pBindingFlags[index] & VK_DESCRIPTOR_BINDING_VARIABLE_DESCRIPTOR_COUNT_BIT) != 0)
      open = &info.pBindings[index];
    else
      fixedCount += placesTaken(info.pBindings[index]);
  }
  if (open == nullptr || fixedCount > maxDescriptorsInSet)
    variable->maxVariableDescriptorCount = 0;
  else if (open->descriptorType == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK)
    variable->maxVariableDescriptorCount = maxInlineBlockBytes;
  else
    variable->maxVariableDescriptorCount = maxDescriptorsInSet - static_cast<uint32_t>(fixedCount);
}

PipelineLayout::PipelineLayout(const VkPipelineLayoutCreateInfo& info) {
  for (uint32_t set = 0; set < info.setLayoutCount; ++set) {
    const SetLayout& layout = *sets_.emplace_back(fromHandle(info.pSetLayouts[set])->layout());
    for (const SetLayout::Binding& binding : layout.bindings) {
      jit::BindingPlace& place = places_.emplace_back(binding.place);
      place.set = set;
      place.firstDynamicOffset += dynamicStarts_.back();
    }
    dynamicStarts_.push_back(dynamicStarts_.back() + layout.dynamicCount);
  }
}

Result<Owned<PipelineLayout>> createPipelineLayout(Device&, const VkPipelineLayoutCreateInfo& info,
                                                   const HostAllocator& host) {
  const auto tooMany = [](const char* what, uint32_t count, uint32_t most) {
    return Error{
        VK_ERROR_OUT_OF_DEVICE_MEMORY,
        fmt::format("a pipeline layout cannot have {} {}; the most is {}", count, what, most)};
  };
  if (info.setLayoutCount > jit::maxDescriptorSets)
    return tooMany("sets", info.setLayoutCount, jit::maxDescriptorSets);
  Owned<PipelineLayout> layout = host.make<PipelineLayout>(info);
  const uint32_t dynamicCount = layout->firstDynamicOffset(layout->setCount());
  if (dynamicCount > jit::maxDynamicBuffers)
    return tooMany("dynamic buffers", dynamicCount, jit::maxDynamicBuffers);
  return layout;
}

DescriptorSet::DescriptorSet(std::shared_ptr<const SetLayout> layout)
    : layout_{std::move(layout)},
      descriptors_{allocateDescriptors(layout_->descriptorCount)},
      contents_{*layout_, descriptors_.get()} {}

SetContents::SetContents(const SetLayout& layout, jit::Descriptor* descriptors)
    : layout_{layout}, descriptors_{descriptors, layout.descriptorCount} {
  for (const SetLayout::Binding& binding : layout.bindings) {
    size_t index = binding.place.firstDescriptor;
    for (const jit::SamplerDescriptor* sampler : binding.immutableSamplers)
      descriptors_[index++].setSampler(*sampler);
  }
}

SetContents::Elements SetContents::elements(uint32_t binding, uint32_t first,
                                            uint32_t count) const {
  const SetLayout::Binding* found = layout_.find(binding);
  if (found == nullptr) return {};
  const size_t start = std::min(size_t{found->place.firstDescriptor} + first, descriptors_.size());
  return {{descriptors_.data() + start, std::min<size_t>(count, descriptors_.size() - start)},
          !found->immutableSamplers.empty()};
}

std::vector<std::span<std::byte>> SetContents::inlineBytes(uint32_t binding, uint32_t first,
                                                           uint32_t count) const {
  std::vector<std::span<std::byte>> runs;
  for (const SetLayout::Binding& next : layout_.bindings) {
    const jit::BindingPlace& place = next.place;
    if (place.binding < binding || place.type != VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK) continue;
    const uint32_t skipped = std::min(first, place.count);
    const uint32_t taken = std::min(count, place.count - skipped);
    runs.push_back(std::as_writable_bytes(descriptors_.subspan(place.firstDescriptor))
                       .subspan(skipped, taken));
    first -= skipped;
    count -= taken;
  }
  return runs;
}

void SetContents::writeInline(uint32_t binding, uint32_t first,
                              std::span<const std::byte> bytes) const {
  for (const std::span<std::byte> run :
       inlineBytes(binding, first, static_cast<uint32_t>(bytes.size()))) {
    std::copy_n(bytes.begin(), run.size(), run.begin());
    bytes = bytes.subspan(run.size());
  }
}

void SetContents::write(const VkWriteDescriptorSet& write) const {
  const auto writeFrom = [&](const void* source, size_t stride) {
    this->write({write.dstBinding, write.dstArrayElement, write.descriptorCount,
                 write.descriptorType, 0, stride},
                source);
  };
  switch (updateSourceOf(write.descriptorType)) {
    case UpdateSource::image: writeFrom(write.pImageInfo, sizeof(VkDescriptorImageInfo)); break;
    case UpdateSource::buffer: writeFrom(write.pBufferInfo, sizeof(VkDescriptorBufferInfo)); break;
    case UpdateSource::bufferView: writeFrom(write.pTexelBufferView, sizeof(VkBufferView)); break;
    case UpdateSource::inlineBytes:
      if (const auto* block = chained<VkWriteDescriptorSetInlineUniformBlock>(write))
        writeFrom(block->pData, 1);
      break;
  }
}

void SetContents::write(const VkDescriptorUpdateTemplateEntry& entry, const void* source) const {
  if (entry.descriptorType == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK) {
    writeInline(entry.dstBinding, entry.dstArrayElement,
                {static_cast<const std::byte*>(source) + entry.offset, entry.descriptorCount});
    return;
  }
  const Elements targets = elements(entry.dstBinding, entry.dstArrayElement, entry.descriptorCount);
  size_t offset = entry.offset;
  for (jit::Descriptor& target : targets.descriptors) {
    writeOne(target, entry.descriptorType, targets.immutableSamplers,
             static_cast<const std::byte*>(source) + offset);
    offset += entry.stride;
  }
}

void SetContents::copy(const SetContents& source, const VkCopyDescriptorSet& copy) const {
  const SetLayout::Binding* binding = layout_.find(copy.dstBinding);
  if (binding != nullptr && binding->place.type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK) {
    uint32_t next = copy.dstArrayElement;
    for (const std::span<std::byte> run :
         source.inlineBytes(copy.srcBinding, copy.srcArrayElement, copy.descriptorCount)) {
      writeInline(copy.dstBinding, next, run);
      next += static_cast<uint32_t>(run.size());
    }
    return;
  }
  const Elements sources =
      source.elements(copy.srcBinding, copy.srcArrayElement, copy.descriptorCount);
  const Elements targets = elements(copy.dstBinding, copy.dstArrayElement,
                                    static_cast<uint32_t>(sources.descriptors.size()));
  for (size_t index = 0; index < targets.descriptors.size(); ++index) {
    jit::Descriptor value = sources.descriptors[index];
    jit::Descriptor& target = targets.descriptors[index];
    if (targets.immutableSamplers && target.sampler != nullptr) value.setSampler(*target.sampler);
    target = value;
  }
}

Result<Owned<DescriptorPool>> createDescriptorPool(Device&, const VkDescriptorPoolCreateInfo& info,
                                                   const HostAllocator& host) {
  return host.make<DescriptorPool>(info.maxSets);
}

Result<void> resetDescriptorPool(Device&, DescriptorPool& pool, VkDescriptorPoolResetFlags) {
  pool.sets().clear();
  return {};
}

Result<void> allocateDescriptorSets(Device&, const VkDescriptorSetAllocateInfo& info,
                                    VkDescriptorSet* out) {
  DescriptorPool& pool = *fromHandle(info.descriptorPool);
  const std::span handles{out, info.descriptorSetCount};
  if (!pool.hasRoomFor(info.descriptorSetCount)) {
    std::ranges::fill(handles, VK_NULL_HANDLE);
    return Error{VK_ERROR_OUT_OF_POOL_MEMORY};
  }
  pool.sets().allocate(handles, [&](size_t index) {
    return pool.host().make<DescriptorSet>(fromHandle(info.pSetLayouts[index])->layout());
  });
  return {};
}

Result<void> freeDescriptorSets(Device&, DescriptorPool& pool,
                                std::span<const VkDescriptorSet> sets) {
  checkHandles(sets);
  pool.sets().free(sets);
  return {};
}

void updateDescriptorSets(Device&, std::span<const VkWriteDescriptorSet> writes,
                          std::span<const VkCopyDescriptorSet> copies) {
  for (const VkWriteDescriptorSet& write : writes)
    fromHandle(write.dstSet)->contents().write(write);
  for (const VkCopyDescriptorSet& copy : copies)
    fromHandle(copy.dstSet)->contents().copy(fromHandle(copy.srcSet)->contents(), copy);
}

Result<Owned<DescriptorUpdateTemplate>> createDescriptorUpdateTemplate(
    Device&, const VkDescriptorUpdateTemplateCreateInfo& info, const HostAllocator& host) {
  return host.make<DescriptorUpdateTemplate>(info);
}

void updateDescriptorSetWithTemplate(Device&, DescriptorSet& set, DescriptorUpdateTemplate& updates,
                                     const void* data) {
  updates.apply(set.contents(), data);
}

}  // namespace tandem::icd
