// Times one scene on the driver that the loader offers, and prints the result as a line of JSON.
#include <fmt/core.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <chrono>
#include <map>

#include "tests/bench/scene.hpp"
#include "tools/client/swapchain.hpp"

namespace tandem::bench {
namespace {

const std::map<std::string, SceneMaker*> scenes{
    {"layers", layers},       {"terrain", terrain},       {"aniso", anisotropic},
    {"bc", compressed},       {"meshes", meshes},         {"msaa", multisampled},
    {"triangles", triangles}, {"draws", draws},           {"deferred", deferred},
    {"raymarch", raymarch},   {"matmul", matrixMultiply}, {"histogram", histogram},
    {"copies", copies},       {"pipelines", pipelines},   {"startup", oneTriangle},
    {"sum", sumPresent},      {"copy", plainCopy},        {"shader", longShader},
    {"regions", regions},     {"glyphs", glyphs},         {"dispatches", dispatches},
    {"passes", passes},       {"gather", gather},         {"scatter", scatter}};

struct Options {
  std::string scene;
  double seconds = 1;
  uint32_t devices = 1;
  std::string imagePath;
  SceneOptions forScene;
};

double millisecondsOf(const std::function<void()>& work) {
  using Clock = std::chrono::steady_clock;
  const auto start = Clock::now();
  work();
  return std::chrono::duration<double, std::milli>{Clock::now() - start}.count();
}

void measure(const Options& options) {
  client::ContextOptions needs;
  if (options.scene == "sum") needs = client::HeadlessSwapchain::contextOptions();
  needs.mostDevices = options.devices;
  const VkPhysicalDeviceFeatures2 features{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2,
      .features = {.samplerAnisotropy = options.scene == "aniso",
                   .textureCompressionBC = options.scene == "bc"}};
  needs.features = &features;
  client::Context context{needs};
  if (context.deviceCount() != options.devices) {
    throw std::runtime_error(fmt::format("the driver has no group of {}", options.devices));
  }
  const Scene scene = scenes.at(options.scene)(context, options.forScene);

  // Drivers compile at the first draw, so that frame is reported apart from the others.
  const double firstFrame = millisecondsOf(scene.frame);
  std::vector<double> frames;
  for (double total = 0; total < options.seconds * 1000; total += frames.back()) {
    frames.push_back(millisecondsOf(scene.frame));
  }
  if (frames.empty()) frames.push_back(firstFrame);
  std::ranges::sort(frames);

  if (!options.imagePath.empty()) {
    if (!scene.picture) throw std::runtime_error("this scene has no image to save");
    client::savePng(scene.picture(), options.imagePath);
  }
  fmt::print(
      "{{\"median_ms\": {:.3f}, \"best_ms\": {:.3f}, \"first_ms\": {:.3f}, \"frames\": {}}}\n",
      frames[frames.size() / 2], frames.front(), firstFrame, frames.size());
}

}  // namespace
}  // namespace tandem::bench

int main(int argc, char** argv) try {
  using namespace tandem::bench;
  Options options;
  CLI::App app{"Times one scene on the Vulkan driver that the loader offers."};
  app.add_option("scene", options.scene)->required()->check(CLI::IsMember(scenes));
  app.add_option("--seconds", options.seconds, "How long to repeat the frame");
  app.add_option("--split", options.devices, "How many devices of a group share the frame")
      ->check(CLI::Range(1U, VK_MAX_DEVICE_GROUP_SIZE));
  app.add_option("--scale", options.forScene.scale, "Multiplies the pixels, triangles or draws")
      ->check(CLI::Range(1, 10));
  app.add_option("--pipeline-cache", options.forScene.pipelineCache,
                 "A file for the VkPipelineCache");
  app.add_option("--image", options.imagePath, "Save the frame to this PNG file");
  CLI11_PARSE(app, argc, argv);
  measure(options);
  return 0;
} catch (const std::exception& error) {
  fmt::print(stderr, "tandem-bench: {}\n", error.what());
  return 1;
}
