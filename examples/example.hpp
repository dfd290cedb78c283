// What the examples share, none of which has to do with device groups.
#pragma once

#include <string>

#include "tools/client/pipeline.hpp"
#include "tools/client/render_target.hpp"

namespace tandem::example {

using namespace client;

constexpr VkExtent2D frameSize{512, 256};
constexpr VkRect2D wholeFrame{{}, frameSize};
constexpr VkFormat frameFormat = VK_FORMAT_R8G8B8A8_UNORM;

/// Each example defines this. Those that do not present save their picture to `outputPath`.
void run(const std::string& outputPath);

/// Colours whatever the vertex shader covers. Its push constant is the number of the frame.
Pipeline createRingsPipeline(Context& context, VkRenderPass pass, Spirv vertexShader);

/// Something to draw, and an image to draw it in.
class Scene {
 public:
  explicit Scene(Context& context);

  /// Each device has its own instance, zero at first and in the transfer-source layout.
  const Image& image() const { return target_.color(); }
  /// Device i draws `areas[i]`. Without areas, each device that runs the commands draws all.
  void draw(VkCommandBuffer commands, int32_t frame, std::span<const VkRect2D> areas = {}) const;
  /// Each device of the current mask readies its instance of a swapchain image from its own work.
  void copyForPresenting(VkCommandBuffer commands, VkImage swapchainImage) const;

 private:
  RenderTarget target_;
  Pipeline pipeline_;
};

}  // namespace tandem::example
