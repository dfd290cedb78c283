// The distribution's vkcube, vulkaninfo and GFXReconstruct, unmodified.
#include <algorithm>

#include "tests/programs/reference.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

/// The last frame of vkcube, or of a replay, which puts its window elsewhere.
Pixels lastFrameOnScreen(const Command& command, const Variables& variables,
                         VkOffset2D corner = {100, 100}) {
  const Screen screen{{corner, {500, 500}}};
  screen.run(command, variables);
  return screen.read();
}

TEST_CASE("vkcube runs 300 valid frames, and looks as it does on lavapipe", "[outside][vkcube]") {
  const TemporaryFolder captures;
  const Pixels ours = lastFrameOnScreen(
      {"vkcube", "--c", "300", "--validate"},
      {{"TANDEM_CAPTURE", captures.path()}, {"TANDEM_CAPTURE_FRAMES", "297-400"}});
  REQUIRE(captures.files() == std::vector{captures.path() + "/frame-000297.png",
                                          captures.path() + "/frame-000298.png",
                                          captures.path() + "/frame-000299.png"});
  std::vector<Pixels> lastFrames;
  for (const std::string& file : captures.files()) lastFrames.push_back(loadPixels(file));
  CHECK(differences(lastFrames.back(), ours) == "");

  // Lavapipe does not wait for the server, which may drop its last frames when it exits.
  const Pixels theirs = lastFrameOnScreen({"vkcube", "--c", "300"}, onLavapipe());
  checkAlike(std::ranges::min(lastFrames, {},
                              [&](const Pixels& frame) { return outlyingShare(frame, theirs); }),
             theirs);
}

#ifdef VK_USE_PLATFORM_WAYLAND_KHR
TEST_CASE("vkcube-wayland draws under Weston what vkcube draws under X", "[outside][vkcube]") {
  const WaylandServer server;
  const TemporaryFolder captures;
  runCleanly({"vkcube-wayland", "--c", "30", "--validate"}, {{"WAYLAND_DISPLAY", server.socket()},
                                                             {"TANDEM_CAPTURE", captures.path()},
                                                             {"TANDEM_CAPTURE_FRAMES", "29"}});
  CHECK(differences(loadPixels(captures.files().at(0)),
                    lastFrameOnScreen({"vkcube", "--c", "30"}, {})) == "");
}
#endif

TEST_CASE("GFXReconstruct records vkcube, and its replay draws the same",
          "[outside][gfxreconstruct]") {
  const TemporaryFolder folder;
  const std::string recording = folder.path() + "/vkcube.gfxr";
  const Command vkcube{"vkcube", "--c", "20"};
  const Pixels recorded =
      lastFrameOnScreen(vkcube, {{"VK_INSTANCE_LAYERS", "VK_LAYER_LUNARG_gfxreconstruct"},
                                 {"GFXRECON_CAPTURE_FILE", recording},
                                 {"GFXRECON_CAPTURE_FILE_TIMESTAMP", "false"}});
  const Pixels replayed =
      lastFrameOnScreen({"gfxrecon-replay", "--validate", "--wsi", "xcb", recording}, {}, {0, 0});
  CHECK(differences(replayed, recorded) == "");
  checkAlike(replayed, lastFrameOnScreen(vkcube, {}), {.difference = 0, .outliers = 0});
}

TEST_CASE("vulkaninfo lists one group of every size", "[outside][vulkaninfo]") {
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
