// The work that the benchmark times. Each scene stands for a kind of real program, and none for a
// driver's strength.
#pragma once

#include <functional>
#include <string>

#include "tools/client/context.hpp"
#include "tools/client/picture.hpp"

namespace tandem::bench {

struct SceneOptions {
  /// Multiplies the pixels of `layers`, the triangles of `triangles` and the draws of `draws`, and
  /// the work of the scenes in small_scenes.cpp. Above 1, `shader` is ten times as long.
  uint32_t scale = 1;
  /// The file that `pipelines` keeps its VkPipelineCache in. Empty: it has none.
  std::string pipelineCache;
};

struct Scene {
  /// Records one frame, submits it and waits for it.
  std::function<void()> frame;
  /// The last frame, to compare between drivers. Empty where a frame ends outside the program.
  std::function<client::Picture()> picture;
};

using SceneMaker = Scene(client::Context& context, const SceneOptions& options);

// Those of one pass split their frame into strips if the context has several devices.
SceneMaker layers, raymarch, longShader, oneTriangle;
SceneMaker terrain, anisotropic, compressed;
SceneMaker meshes, multisampled, triangles, draws;
SceneMaker deferred;
SceneMaker pipelines;
SceneMaker matrixMultiply, histogram;
SceneMaker copies;
SceneMaker regions, glyphs, dispatches, passes, gather, scatter;

/// Presents the sum of all devices' instances of a 1080p image.
SceneMaker sumPresent;
/// What sumPresent is held against: one memcpy of as many bytes as it reads.
SceneMaker plainCopy;

}  // namespace tandem::bench
