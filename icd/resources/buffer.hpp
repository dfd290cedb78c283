// Buffers and their views.
#pragma once

#include <vulkan/vulkan_core.h>

#include <algorithm>

#include "devgroup/commands/draw_commands.hpp"
#include "devgroup/memory/binding.hpp"
#include "icd/object.hpp"
#include "jit/abi/descriptors.hpp"

namespace tandem::icd {

class Buffer : public Object {
 public:
  Buffer(group::Group& group, VkDeviceSize bytes, bool sparse, VkSharingMode sharing)
      : bytes_{bytes}, sparse_{sparse}, binding_{group, debugInfo(), sharing} {}

  VkDeviceSize bytes() const { return bytes_; }
  bool sparse() const { return sparse_; }
  group::Binding& binding() { return binding_; }
  const Lifetime& lifetime() const { return binding_.lifetime(); }
  Address address(VkDeviceSize offset) const { return binding_.address() + offset; }

  /// A range of the buffer, cut off at its end.
  group::BufferRange range(VkDeviceSize offset, VkDeviceSize bytes = VK_WHOLE_SIZE) const {
    const VkDeviceSize start = std::min(offset, bytes_);
    return {address(start), std::min(bytes, bytes_ - start)};
  }

 private:
  VkDeviceSize bytes_;
  bool sparse_;
  group::Binding binding_;
};

/// A range of a buffer that may be null, in which case it is empty.
inline group::BufferRange rangeOf(const Buffer* buffer, VkDeviceSize offset,
                                  VkDeviceSize bytes = VK_WHOLE_SIZE) {
  return buffer != nullptr ? buffer->range(offset, bytes) : group::BufferRange{};
}

class BufferView : public Object {
 public:
  BufferView(const Buffer& buffer, const group::BufferRange& range, VkFormat format)
      : lifetime_{buffer.lifetime().isTracked()},
        descriptor_{jit::describeTexelBuffer(range.address, range.bytes, format)} {
    lifetime_.dependOn(buffer.lifetime());
    descriptor_.lifetime = lifetime_.token();
  }
  const jit::ImageDescriptor& descriptor() const { return descriptor_; }

 private:
  Lifetime lifetime_;
  jit::ImageDescriptor descriptor_;
};

}  // namespace tandem::icd
