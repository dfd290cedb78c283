// The compiler's front half: from SPIR-V to IR that is ready for code generation.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

#include "base/result.hpp"
#include "jit/target.hpp"

namespace tandem::jit {

/// Where one binding of a pipeline layout lies in its descriptor set.
struct BindingPlace {
  uint32_t set = 0;
  uint32_t binding = 0;
  VkDescriptorType type = VK_DESCRIPTOR_TYPE_SAMPLER;
  /// The number of descriptors. For an inline uniform block it is the number of bytes, which are
  /// stored in place of as many descriptors as they fill.
  uint32_t count = 1;
  /// The index of the binding's first element in the set's array of `Descriptor`.
  uint32_t firstDescriptor = 0;
  /// For a dynamic buffer, the index of its first element in `Bindings::dynamicOffsets`.
  uint32_t firstDynamicOffset = 0;
};

/// All that the IR of one pipeline stage depends on.
struct ShaderSource {
  std::span<const uint32_t> spirv;
  std::string_view entryPoint;
  VkShaderStageFlagBits stage = VK_SHADER_STAGE_VERTEX_BIT;
  const VkSpecializationInfo* specialization = nullptr;
  std::span<const BindingPlace> layout;
  /// Checks the bounds of every buffer access, and so does `nullDescriptors`.
  bool robustBufferAccess = false;
  bool nullDescriptors = false;
  /// Whether Vulkan defines what an access outside an image does, so that it is not reported.
  bool robustImageAccess = false;
  /// Checks each scalar of an access separately, as robustBufferAccess2 requires.
  bool exactBounds = false;
  bool viewIndexFromDeviceIndex = false;
  /// Makes the shader report its memory accesses to an `InstrumentationContext`, and checks the
  /// bounds of every access.
  bool instrumented = false;
  /// Makes an instrumented shader report all that is needed to find races between its invocations.
  bool checksRaces = false;
};

namespace ir {
struct Shader;
}
using ShaderPointer = std::shared_ptr<const ir::Shader>;

/// Whether the target's pipeline cache, or its disk cache, holds the shader's IR.
bool isInStore(const Target& target, const ShaderSource& source);
bool isOnDisk(const Target& target, const ShaderSource& source);

/// What a shader statically uses of its pipeline layout: a bit for each descriptor set, and for
/// each word of push constants.
struct LayoutUse {
  uint32_t sets = 0;
  uint64_t pushWords = 0;
};
LayoutUse layoutUse(const ir::Shader& shader);

/// The error of `translateShader` contains these words if the compiler, not the shader, is at
/// fault.
constexpr std::string_view internalErrorText = "internal compiler error";

/// Translates a shader and runs the passes, unless one of the target's caches has the result. Keeps
/// no reference to `source`. Malformed or unsupported SPIR-V yields an error that names the cause.
Result<ShaderPointer> translateShader(const Target& target, const ShaderSource& source);

}  // namespace tandem::jit
