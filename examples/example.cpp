#include "examples/example.hpp"

#include <cstdio>
#include <exception>

namespace tandem::example {
namespace {

constexpr uint32_t coverShader[] = {
#include "cover.vert.inc"
};
constexpr uint32_t ringsShader[] = {
#include "rings.frag.inc"
};

}  // namespace

Pipeline createRingsPipeline(Context& context, VkRenderPass pass, Spirv vertexShader) {
  return createGraphicsPipeline(context, {.pass = pass,
                                          .vertexShader = vertexShader,
                                          .fragmentShader = ringsShader,
                                          .pushBytes = sizeof(int32_t)});
}

Scene::Scene(Context& context)
    : target_{context, {.size = frameSize, .colorFormat = frameFormat}},
      pipeline_{createRingsPipeline(context, target_.pass(), coverShader)} {}

void Scene::draw(VkCommandBuffer commands, int32_t frame, std::span<const VkRect2D> areas) const {
  target_.begin(commands, {}, areas);
  pipeline_.bind(commands);
  pipeline_.push(commands, frame);
  vkCmdDraw(commands, 3, 1, 0, 0);
  vkCmdEndRenderPass(commands);
}

void Scene::copyForPresenting(VkCommandBuffer commands, VkImage swapchainImage) const {
  transition(commands, swapchainImage, VK_IMAGE_LAYOUT_UNDEFINED,
             VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
  copyArea(commands, image().handle, swapchainImage, wholeFrame);
  transition(commands, swapchainImage, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
             VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
}

}  // namespace tandem::example

int main(int argumentCount, char** arguments) try {
  tandem::example::run(argumentCount > 1 ? arguments[1] : "example.png");
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s: %s\n", arguments[0], error.what());
  return 1;
}
