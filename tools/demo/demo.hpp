// `tandem demo`: an ordinary Vulkan program that splits one frame across a device group.
#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

namespace tandem::demo {

struct Options {
  std::string path = "tandem-demo.png";
  std::pair<uint32_t, uint32_t> size{1280, 720};
  /// One of modeNames(). Empty: nothing is presented, and each device copies its part to the host.
  std::string mode;
};

std::vector<std::string> modeNames();

/// Writes the frame and, beside it, the sheet of what each device's memory holds.
void run(const Options& options);

}  // namespace tandem::demo
