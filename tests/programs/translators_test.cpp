// Programs that reach Vulkan through a library: OpenGL on Zink, Direct3D 12 on vkd3d, and video
// filters on libplacebo. All are the distribution's, unmodified. The validation layer stays off,
// since it finds faults in these libraries on any driver.
#include <sstream>

#include "tests/programs/reference.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

/// Zink takes a CPU device only if it is asked for software rendering.
Variables onZink() {
  return {{"LIBGL_ALWAYS_SOFTWARE", "1"},
          {"GALLIUM_DRIVER", "zink"},
          {"MESA_LOADER_DRIVER_OVERRIDE", "zink"},
          {"MESA_SHADER_CACHE_DISABLE", "true"}};
}

/// Stops the time of day, so that every frame of an animation is its first.
Command withClockStopped(const Command& command) {
  Command stopped{"faketime", "--exclude-monotonic", "-f", "2020-01-01 00:00:00"};
  stopped.insert(stopped.end(), command.begin(), command.end());
  return stopped;
}

size_t linesWith(const std::string& text, const std::string& part) {
  std::istringstream lines{text};
  size_t count = 0;
  for (std::string line; std::getline(lines, line);) count += contains(line, part) ? 1 : 0;
  return count;
}

TEST_CASE("glmark2 validates its scenes on Zink, which reports OpenGL 4.6", "[outside][zink]") {
  const std::string output = Screen{{{}, {800, 600}}}.run({"glmark2", "--validate"}, onZink());
  INFO(output);
  CHECK(contains(output, "zink (Tandem"));
  CHECK(contains(output, "4.6 (Compatibility Profile)"));
  CHECK(linesWith(output, "Validation: Failure") == 0);
  // Of its 33 scenes, six have no values to check.
  CHECK(linesWith(output, "Validation: Success") >= 27);
}

TEST_CASE("vkd3d's demos look as they do on lavapipe", "[outside][vkd3d]") {
  const auto [program, extent] = GENERATE(table<std::string, VkExtent2D>({
      {"vkd3d-triangle", {640, 480}},
      {"vkd3d-gears", {300, 300}},
  }));
  CAPTURE(program);
  const Command command = withClockStopped({program});
  const Screen ours{{{}, extent}};
  const Screen theirs{{{}, extent}};
  ours.runUntilShown(command);
  theirs.runUntilShown(command, onLavapipe());
  checkAlike(ours.read(), theirs.read());
}

/// The last of three frames of a test pattern, which starts as planes of YCbCr.
Pixels filteredByLibplacebo(const std::string& options, const Variables& variables) {
  const TemporaryFolder folder;
  runCleanly(
      {"ffmpeg", "-nostdin", "-loglevel", "warning", "-init_hw_device", "vulkan", "-f", "lavfi",
       "-i", "testsrc2=size=320x240:rate=3:duration=1", "-vf",
       "format=yuv420p,hwupload,libplacebo=format=rgba:" + options + ",hwdownload,format=rgba",
       folder.path() + "/%d.png"},
      variables);
  return loadPixels(folder.path() + "/3.png");
}

TEST_CASE("ffmpeg's libplacebo filter gives what it gives on lavapipe", "[outside][ffmpeg]") {
  const std::string options = GENERATE("w=480:h=360", "w=480:h=360:upscaler=ewa_lanczos",
                                       "w=200:h=150:color_primaries=bt2020:color_trc=smpte2084");
  CAPTURE(options);
  checkAlike(filteredByLibplacebo(options, {}), filteredByLibplacebo(options, onLavapipe()),
             {.difference = 2, .outliers = 0});
}

}  // namespace
}  // namespace tandem::test
