// Pipelines from inline shaders, with their descriptors and render targets. They belong to the
// context.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tests/support/context.hpp"
#include "tests/support/resources.hpp"
#include "tools/client/descriptors.hpp"
#include "tools/client/render_target.hpp"

namespace tandem::test {

using client::Binding;
using client::createFramebuffer;
using client::createRenderPass;
using client::setViewport;
using client::storageBuffer;
using client::uniformBuffer;
using client::viewportOf;

// Bindings of images in the general layout.
Binding sampledImage(VkImageView view, VkSampler sampler);
Binding storageImage(VkImageView view);
Binding inputAttachment(VkImageView view);

/// Set 0, with its bindings numbered from 0, and a layout that adds 128 bytes of push constants.
/// Sets whose bindings have the same types and counts fit the same pipelines.
struct Descriptors {
  VkDescriptorSetLayout setLayout = VK_NULL_HANDLE;
  VkPipelineLayout layout = VK_NULL_HANDLE;
  VkDescriptorSet set = VK_NULL_HANDLE;

  void bind(VkCommandBuffer commands, VkPipelineBindPoint point,
            const std::vector<uint32_t>& dynamicOffsets = {}) const;
};

Descriptors makeDescriptors(Context& context, const std::vector<Binding>& bindings);

struct Pipeline {
  VkPipeline handle = VK_NULL_HANDLE;
  VkPipelineBindPoint point = VK_PIPELINE_BIND_POINT_GRAPHICS;
  Descriptors descriptors;

  /// Binds the pipeline and its descriptor set.
  void bind(VkCommandBuffer commands, const std::vector<uint32_t>& dynamicOffsets = {}) const;

  template <class T>
  void push(VkCommandBuffer commands, const T& constants, uint32_t offset = 0) const {
    vkCmdPushConstants(commands, descriptors.layout, VK_SHADER_STAGE_ALL, offset, sizeof(T),
                       &constants);
  }
};

/// A shader stage from GLSL or SPIR-V assembly, as `compileShader` takes them.
VkPipelineShaderStageCreateInfo makeStage(Context& context, VkShaderStageFlagBits stage,
                                          const std::string& source);

struct ComputeOptions {
  std::string shader;
  std::vector<Binding> bindings;
  /// Specialization constants, numbered from 0.
  std::vector<uint32_t> constants;
  VkPipelineCreateFlags flags = 0;
  /// A pipeline layout to use in place of the one that follows from the bindings.
  VkPipelineLayout layout = VK_NULL_HANDLE;
  VkPipelineCache cache = VK_NULL_HANDLE;
};

Pipeline makeComputePipeline(Context& context, const ComputeOptions& options);
/// Makes the pipeline, dispatches it on all devices and waits.
void dispatch(Context& context, const ComputeOptions& options, VkExtent3D groups = {1, 1, 1});

/// A vertex shader that covers the viewport with three vertices, at depth 0.5.
constexpr const char* fullScreenVertex = R"(
  void main() {
    gl_Position = vec4(gl_VertexIndex == 1 ? 3 : -1, gl_VertexIndex == 2 ? 3 : -1, 0.5, 1);
  })";

constexpr VkColorComponentFlags allChannels = 0xF;

/// `sType` members are filled in, and a line width of 0 becomes 1. Viewport and scissor are
/// dynamic.
struct GraphicsOptions {
  std::string vertex = fullScreenVertex;
  /// The other stages may be empty.
  std::string tessellationControl;
  std::string tessellationEvaluation;
  std::string geometry;
  std::string fragment;
  std::vector<Binding> bindings;
  std::vector<VkVertexInputBindingDescription> vertexBuffers;
  std::vector<VkVertexInputAttributeDescription> attributes;
  const void* vertexInputNext = nullptr;
  VkPrimitiveTopology topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST;
  bool primitiveRestart = false;
  VkPipelineTessellationStateCreateInfo tessellation{};
  VkPipelineRasterizationStateCreateInfo raster{};
  /// The sample count comes from the pass.
  VkPipelineMultisampleStateCreateInfo multisample{};
  VkPipelineDepthStencilStateCreateInfo depthStencil{};
  /// Attachments beyond this list are written without blending.
  std::vector<VkPipelineColorBlendAttachmentState> blend;
  std::array<float, 4> blendConstants{};
  std::optional<VkLogicOp> logicOp;
  std::vector<VkDynamicState> dynamic;
  uint32_t viewports = 1;
  VkPipelineCreateFlags flags = 0;
  /// Extends the create info, such as with a VkPipelineRenderingCreateInfo.
  const void* next = nullptr;
};

/// Where a pipeline is used.
struct Subpass {
  VkRenderPass renderPass = VK_NULL_HANDLE;
  uint32_t index = 0;
  uint32_t colorCount = 1;
  VkSampleCountFlagBits samples = VK_SAMPLE_COUNT_1_BIT;
};

Pipeline makeGraphicsPipeline(Context& context, const Subpass& subpass, GraphicsOptions options);

void bindVertices(VkCommandBuffer commands, const Buffer& buffer, uint32_t binding = 0,
                  VkDeviceSize offset = 0);

/// An attachment that is loaded unless `load` says otherwise, stored, and in the general layout
/// throughout.
VkAttachmentDescription describeAttachment(const Image& image,
                                           VkAttachmentLoadOp load = VK_ATTACHMENT_LOAD_OP_LOAD);

struct TargetOptions {
  VkExtent2D extent{32, 32};
  std::vector<VkFormat> colors{VK_FORMAT_R32G32B32A32_SFLOAT};
  VkFormat depthStencil = VK_FORMAT_UNDEFINED;
  /// With several samples, each colour attachment is resolved to an image of its own.
  VkSampleCountFlagBits samples = VK_SAMPLE_COUNT_1_BIT;
  uint32_t layers = 1;
  /// A view mask other than 0 turns multiview on. The images need enough layers.
  uint32_t viewMask = 0;
  VkAttachmentLoadOp load = VK_ATTACHMENT_LOAD_OP_CLEAR;
  Color clearColor{};
  VkClearDepthStencilValue clearDepthStencil{1, 0};
  /// Existing images for the first colour attachments, in place of new ones.
  std::vector<Image> images;
};

/// Images, a render pass of one subpass, and its framebuffer.
class Target {
 public:
  explicit Target(Context& context, const TargetOptions& options = {});

  const Image& color(uint32_t index = 0) const { return colors_.at(index); }
  /// The colour attachment itself, unless that has several samples.
  const Image& resolved(uint32_t index = 0) const { return resolved_.at(index); }
  const Image& depthStencil() const { return depthStencil_; }
  const Subpass& subpass() const { return subpass_; }
  VkFramebuffer framebuffer() const { return framebuffer_; }
  VkRect2D area() const { return {{}, extent_}; }

  Pipeline pipeline(const GraphicsOptions& options) const;

  struct BeginOptions {
    /// By default the whole target.
    std::optional<VkRect2D> area;
    /// Extends the begin info, such as with a VkDeviceGroupRenderPassBeginInfo.
    const void* next = nullptr;
    VkSubpassContents contents = VK_SUBPASS_CONTENTS_INLINE;
  };
  /// Begins the pass, and sets the viewport and the scissor to the whole target.
  void begin(VkCommandBuffer commands, const BeginOptions& options) const;
  void begin(VkCommandBuffer commands) const { begin(commands, {}); }

  /// Runs one pass around what `recorder` records, on all devices.
  void render(const Recorder& recorder) const;
  /// Runs one pass with one draw.
  void draw(const GraphicsOptions& options, uint32_t vertexCount = 3) const;

  /// Reads an attachment from device 0's instance, after any resolve.
  Picture read(uint32_t index = 0) const;
  Picture readDepth() const;
  Picture readStencil() const;

 private:
  Context& context_;
  VkExtent2D extent_;
  std::vector<Image> colors_;
  std::vector<Image> resolved_;
  Image depthStencil_;
  std::vector<VkClearValue> clearValues_;
  Subpass subpass_;
  VkFramebuffer framebuffer_ = VK_NULL_HANDLE;
};

}  // namespace tandem::test
