// The work that the benchmark times.
#pragma once

#include <functional>

#include "tools/client/context.hpp"
#include "tools/client/picture.hpp"

namespace tandem::bench {

struct Scene {
  /// Records one frame, submits it and waits for it.
  std::function<void()> frame;
  /// The last frame, to compare between drivers. Empty where a frame ends outside the program.
  std::function<client::Picture()> picture;
};

// Each splits its frame into strips if the context has several devices.
Scene layers(client::Context& context);
Scene terrain(client::Context& context);
Scene meshes(client::Context& context);
Scene triangles(client::Context& context);

Scene matrixMultiply(client::Context& context);

/// Presents the sum of all devices' instances of a 1080p image.
Scene sumPresent(client::Context& context);
/// What sumPresent is held against: one memcpy of as many bytes as it reads.
Scene plainCopy(client::Context& context);

}  // namespace tandem::bench
