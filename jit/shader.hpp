// SPIR-V in, a shader that is ready for code generation out.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

#include "base/result.hpp"
#include "jit/target.hpp"

namespace tandem::jit {

/// Where one binding of a pipeline layout lies.
struct BindingPlace {
  uint32_t set = 0;
  uint32_t binding = 0;
  VkDescriptorType type = VK_DESCRIPTOR_TYPE_SAMPLER;
  /// For an inline uniform block, its bytes, which lie in the place of as many descriptors as they
  /// fill.
  uint32_t count = 1;
  /// Index of its first element in the set's array of `Descriptor`.
  uint32_t firstDescriptor = 0;
  /// For a dynamic buffer, the index of its first element in `Bindings::dynamicOffsets`.
  uint32_t firstDynamicOffset = 0;
};

struct ShaderSource {
  std::span<const uint32_t> spirv;
  std::string_view entryPoint;
  VkShaderStageFlagBits stage = VK_SHADER_STAGE_VERTEX_BIT;
  const VkSpecializationInfo* specialization = nullptr;
  std::span<const BindingPlace> layout;
  /// Also needed where a buffer descriptor may be null.
  bool robustBufferAccess = false;
  /// Checks each scalar of an access alone, as robustBufferAccess2 asks.
  bool exactBounds = false;
  bool viewIndexFromDeviceIndex = false;
  /// Tells a `InstrumentationContext` what it touches, and checks every access.
  bool instrumented = false;
};

namespace ir {
struct Shader;
}
using ShaderPointer = std::shared_ptr<const ir::Shader>;

/// Whether one of the target's two caches has the shader's translation.
bool isInStore(const Target& target, const ShaderSource& source);
bool isOnDisk(const Target& target, const ShaderSource& source);

/// What a shader statically uses of its pipeline layout: a bit for each descriptor set, and for
/// each word of push constants.
struct LayoutUse {
  uint32_t sets = 0;
  uint64_t pushWords = 0;
};
LayoutUse layoutUse(const ir::Shader& shader);

/// Takes it from the target's caches where they have it, and keeps no reference to `source`.
/// Malformed or unsupported SPIR-V yields an error that names the cause.
Result<ShaderPointer> translateShader(const Target& target, const ShaderSource& source);

}  // namespace tandem::jit
