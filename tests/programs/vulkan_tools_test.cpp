// The distribution's vkcube and vulkaninfo, unmodified.
#include <algorithm>
#include <cstdlib>
#include <filesystem>

#include "tests/programs/screens.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

/// Where vkcube puts its square window, on both axes.
constexpr uint32_t windowStart = 100;
constexpr uint32_t windowEnd = 600;

std::string lavapipeManifest() {
  for (const auto& entry : std::filesystem::directory_iterator{"/usr/share/vulkan/icd.d"}) {
    const std::string name = entry.path().filename();
    if (name.starts_with("lvp_icd") && !contains(name, "i686")) return entry.path();
  }
  throw std::runtime_error{"lavapipe is not installed"};
}

/// The last frame of a run. A window without a background lies beneath, and keeps it.
Pixels lastFrameOnScreen(const Command& command, Variables variables) {
  const XServer server;
  const XConnection connection = connectTo(server);
  const XWindow beneath{connection.get(), {windowEnd, windowEnd}};
  variables.emplace_back("DISPLAY", server.display());
  runCleanly(command, variables);
  const Pixels screen = beneath.read();
  Pixels frame;
  for (size_t y = windowStart; y < windowEnd; ++y) {
    const uint32_t* row = &screen[y * windowEnd];
    frame.insert(frame.end(), row + windowStart, row + windowEnd);
  }
  return frame;
}

int largestDifference(uint32_t one, uint32_t other) {
  int largest = 0;
  for (const uint32_t shift : {0, 8, 16}) {
    largest = std::max(largest, std::abs(int{uint8_t(one >> shift)} - uint8_t(other >> shift)));
  }
  return largest;
}

TEST_CASE("vkcube runs 300 valid frames, and looks as it does on lavapipe", "[vkcube]") {
  const TemporaryFolder captures;
  const Pixels ours = lastFrameOnScreen(
      {"vkcube", "--c", "300", "--validate"},
      {{"TANDEM_CAPTURE", captures.path()}, {"TANDEM_CAPTURE_FRAMES", "298-400"}});
  const Pixels theirs = lastFrameOnScreen(
      {"vkcube", "--c", "300"},
      {{"VK_ICD_FILENAMES", lavapipeManifest()}, {"VK_DRIVER_FILES", lavapipeManifest()}});

  // Filters may differ in their last bits, and a pixel on an edge may fall either way.
  size_t farOff = 0;
  for (size_t index = 0; index < ours.size(); ++index) {
    if (largestDifference(ours[index], theirs[index]) > 3) ++farOff;
  }
  CHECK(farOff <= 25);
  const auto background = static_cast<size_t>(std::ranges::count(theirs, theirs[0]));
  CHECK(background < theirs.size() * 9 / 10);

  REQUIRE(captures.files() == std::vector{captures.path() + "/frame-000298.png",
                                          captures.path() + "/frame-000299.png"});
  CHECK(differences(loadPixels(captures.files()[1]), ours) == "");
}

#ifdef VK_USE_PLATFORM_WAYLAND_KHR
TEST_CASE("vkcube-wayland draws under Weston what vkcube draws under X", "[vkcube]") {
  const WaylandServer server;
  const TemporaryFolder captures;
  runCleanly({"vkcube-wayland", "--c", "30", "--validate"}, {{"WAYLAND_DISPLAY", server.socket()},
                                                             {"TANDEM_CAPTURE", captures.path()},
                                                             {"TANDEM_CAPTURE_FRAMES", "29"}});
  CHECK(differences(loadPixels(captures.files().at(0)),
                    lastFrameOnScreen({"vkcube", "--c", "30"}, {})) == "");
}
#endif

TEST_CASE("vulkaninfo lists one group of every size", "[vulkaninfo]") {
  const std::string devices = GENERATE("1", "2", "4", "32");
  const XServer server;
  const WaylandServer otherServer;
  const std::string output =
      runCleanly({"vulkaninfo"}, {{"TANDEM_DEVICES", devices},
                                  {"DISPLAY", server.display()},
                                  {"WAYLAND_DISPLAY", otherServer.socket()}});
  CHECK(contains(output, "Group 0:"));
  CHECK_FALSE(contains(output, "Group 1:"));
  CHECK(contains(output, "physicalDevices: count = " + devices + "\n"));
  CHECK(contains(output, "FORMAT_B8G8R8A8_SRGB"));
}

}  // namespace
}  // namespace tandem::test
