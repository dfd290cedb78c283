// Commands that bring no synchronization of their own, and barriers with masks of the caller's
// choice. None of them changes the device mask.
#pragma once

#include "tests/checker/lab.hpp"

namespace tandem::test::bugs {

constexpr uint32_t graphicsFamily = 0;
constexpr uint32_t computeFamily = 1;
constexpr uint32_t transferFamily = 2;

/// One side of a dependency.
struct Masks {
  VkPipelineStageFlags stages;
  VkAccessFlags accesses = 0;
};

constexpr Masks topOfPipe{VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT};
constexpr Masks bottomOfPipe{VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT};
constexpr Masks transferRead{VK_PIPELINE_STAGE_TRANSFER_BIT, VK_ACCESS_TRANSFER_READ_BIT};
constexpr Masks transferWrite{VK_PIPELINE_STAGE_TRANSFER_BIT, VK_ACCESS_TRANSFER_WRITE_BIT};
constexpr Masks computeRead{VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, VK_ACCESS_SHADER_READ_BIT};
constexpr Masks computeWrite{VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, VK_ACCESS_SHADER_WRITE_BIT};
constexpr Masks attributeRead{VK_PIPELINE_STAGE_VERTEX_INPUT_BIT,
                              VK_ACCESS_VERTEX_ATTRIBUTE_READ_BIT};
constexpr Masks fragmentRead{VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT, VK_ACCESS_SHADER_READ_BIT};
constexpr Masks colorWrite{VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT,
                           VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT};
constexpr Masks hostRead{VK_PIPELINE_STAGE_HOST_BIT, VK_ACCESS_HOST_READ_BIT};

constexpr Masks stagesOf(Masks masks) { return {masks.stages}; }

constexpr VkImageLayout undefined = VK_IMAGE_LAYOUT_UNDEFINED;
constexpr VkImageLayout general = VK_IMAGE_LAYOUT_GENERAL;
constexpr VkImageLayout transferSource = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL;
constexpr VkImageLayout transferTarget = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;

constexpr uint32_t frameWords = frameSize.width * frameSize.height;

/// The queue families of an ownership transfer.
struct Families {
  uint32_t from = VK_QUEUE_FAMILY_IGNORED;
  uint32_t to = VK_QUEUE_FAMILY_IGNORED;
};

void memoryBarrier(VkCommandBuffer commands, Masks from, Masks to, VkDependencyFlags flags = 0);
void bufferBarrier(VkCommandBuffer commands, const Buffer& buffer, Masks from, Masks to,
                   Families families = {}, VkDeviceSize bytes = VK_WHOLE_SIZE);

struct ImageChange {
  VkImageLayout from = general;
  VkImageLayout to = general;
  uint32_t level = 0;
  Families families;
};
/// Covers one mip level.
void imageBarrier(VkCommandBuffer commands, const Image& image, Masks from, Masks to,
                  const ImageChange& change);

VkSubpassDependency subpassDependency(uint32_t source, uint32_t target, Masks from, Masks to,
                                      VkDependencyFlags flags = 0);

void launch(VkCommandBuffer commands, const Pipeline& kernel, uint32_t groups = 64);
void fillWords(VkCommandBuffer commands, const Buffer& buffer, uint32_t value);
/// By default all of `from`.
void copyBytes(VkCommandBuffer commands, const Buffer& from, const Buffer& to,
               VkDeviceSize bytes = 0);
/// Clears level 0 to a grey.
void clearImage(VkCommandBuffer commands, const Image& image, VkImageLayout layout = general,
                float grey = 0.5);
void copyToBuffer(VkCommandBuffer commands, const Image& from, const Buffer& to,
                  VkImageLayout layout = general);
/// Blits a level to the next.
void halve(VkCommandBuffer commands, const Image& image, uint32_t level);

/// A kernel that reads every texel of one level, when it is launched with 64 groups.
Pipeline imageReader(Lab& lab, const Image& image, uint32_t level = 0);

/// A kernel writes the 64 words of `data`, and another reads them.
struct TwoKernels {
  TwoKernels(Lab& lab, const char* name);

  Buffer data;
  Pipeline produce;
  Pipeline consume;
};

struct PassOptions {
  VkAttachmentLoadOp load = VK_ATTACHMENT_LOAD_OP_CLEAR;
  VkAttachmentStoreOp store = VK_ATTACHMENT_STORE_OP_STORE;
  VkImageLayout initialLayout = general;
  VkImageLayout finalLayout = general;
  std::vector<VkSubpassDependency> dependencies;
  /// Without a fragment shader, a colour pass draws `gradient`.
  GraphicsOptions pipeline;
};

/// A render pass over one colour or depth image of the frame's size, with its pipeline. The subpass
/// has the general layout, and a depth pass tests and writes depth.
class Pass {
 public:
  Pass(Lab& lab, const Image& image, PassOptions options = {});

  /// Also binds the pipeline. `next` extends the begin info.
  void begin(VkCommandBuffer commands, const void* next = nullptr) const;
  /// The whole pass, with one triangle.
  void draw(VkCommandBuffer commands, const void* next = nullptr) const;
  /// The whole pass on both devices, where each draws its half under its own mask and scissor.
  void drawHalves(VkCommandBuffer commands) const;

 private:
  VkRenderPass pass_;
  VkFramebuffer framebuffer_;
  Pipeline pipeline_;
};

/// Takes three positions of two floats from vertex buffer 0.
GraphicsOptions fromVertexBuffer();
/// Adds its colour to the attachment's.
GraphicsOptions additive();

}  // namespace tandem::test::bugs
