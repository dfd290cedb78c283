// All fixed-function state of a draw, in the four parts of VK_EXT_graphics_pipeline_library
// ("Graphics Pipelines" in the specification). A pipeline holds one `GraphicsState`, and a command
// buffer another for what is dynamic. All devices share it.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <cstdint>
#include <span>

#include "jit/cache/hash.hpp"
#include "jit/pipeline_state.hpp"

namespace tandem::raster {

/// A large value that code is specialised on, with its hash, so that a draw can find its routines
/// by comparing 16 bytes.
template <jit::Hashable T>
class Hashed {
 public:
  Hashed() = default;
  explicit Hashed(const T& value) : hash_{jit::Hasher{}.add(value).hash()}, value_{value} {}

  const jit::Hash& hash() const { return hash_; }
  const T& operator*() const { return value_; }
  const T* operator->() const { return &value_; }

 private:
  jit::Hash hash_{};
  T value_{};
};

struct VertexInputState {
  VkPrimitiveTopology topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST;
  bool primitiveRestart = false;
  /// A bit for each vertex binding that has an attribute.
  uint32_t bindings = 0;
  Hashed<jit::VertexInput> attributes;
  /// By binding. A draw takes them from its `VertexBuffer`s, since they may be bound with those.
  std::array<uint32_t, jit::maxVertexBindings> strides{};
};

struct PreRasterizationState {
  uint32_t patchVertices = 1;
  VkTessellationDomainOrigin domainOrigin = VK_TESSELLATION_DOMAIN_ORIGIN_UPPER_LEFT;
  uint32_t rasterizedStream = 0;

  bool rasterizerDiscard = false;
  bool lastVertexProvokes = false;
  bool depthClamp = false;
  bool depthClip = true;
  VkPolygonMode polygonMode = VK_POLYGON_MODE_FILL;
  VkCullModeFlags cullMode = VK_CULL_MODE_NONE;
  VkFrontFace frontFace = VK_FRONT_FACE_COUNTER_CLOCKWISE;
  float lineWidth = 1;
  /// Any mode but smooth lines.
  VkLineRasterizationModeEXT lineMode = VK_LINE_RASTERIZATION_MODE_DEFAULT_EXT;

  bool depthBias = false;
  float depthBiasConstant = 0;
  float depthBiasClamp = 0;
  float depthBiasSlope = 0;

  /// These lie in the pipeline. They are empty where they are dynamic: each device then has its
  /// own.
  std::span<const VkViewport> viewports;
  std::span<const VkRect2D> scissors;
};

struct FragmentShaderState {
  /// The aspects of the depth-stencil attachment that the pipeline was made for.
  VkImageAspectFlags attachmentAspects = 0;
  bool depthTest = false;
  bool depthWrite = false;
  bool depthBoundsTest = false;
  bool stencilTest = false;
  VkCompareOp depthCompare = VK_COMPARE_OP_ALWAYS;
  float minDepthBounds = 0;
  float maxDepthBounds = 1;
  VkStencilOpState front{};
  VkStencilOpState back{};
};

struct FragmentOutputState {
  std::array<float, 4> blendConstants{};
  /// Formats, blending and multisampling.
  Hashed<jit::FragmentOutput> output;
};

struct GraphicsState {
  VertexInputState vertexInput;
  PreRasterizationState preRasterization;
  FragmentShaderState fragmentShader;
  FragmentOutputState fragmentOutput;
};

/// The state of one draw. Each part lies in the pipeline, or, if some of it is dynamic, in a copy
/// that the command buffer made.
struct GraphicsStateView {
  const VertexInputState* vertexInput = nullptr;
  const PreRasterizationState* preRasterization = nullptr;
  const FragmentShaderState* fragmentShader = nullptr;
  const FragmentOutputState* fragmentOutput = nullptr;
};

}  // namespace tandem::raster
