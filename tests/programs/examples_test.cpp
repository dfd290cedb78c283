// The programs in examples/, and every pixel that they make.
#include "tests/programs/screens.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

constexpr int width = 512;
constexpr int height = 256;

Pixels rings(int frame) {
  Pixels pixels;
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) {
      const int distanceSquared = (x - 256) * (x - 256) + (y - 128) * (y - 128);
      const int blue = (distanceSquared / 32 + frame * 40) % 256;
      pixels.push_back(opaqueBlack | x / 2 << 16 | y << 8 | blue);
    }
  }
  return pixels;
}

/// Its saved picture or its presented frames.
std::vector<Pixels> picturesOf(const std::string& example, Variables variables) {
  const TemporaryFolder folder;
  variables.emplace_back("TANDEM_CAPTURE", folder.path());
  runCleanly({EXAMPLES_FOLDER "/" + example, folder.path() + "/saved.png"}, variables);
  std::vector<Pixels> pictures;
  for (const std::string& file : folder.files()) pictures.push_back(loadPixels(file));
  return pictures;
}

TEST_CASE("each way to share the work gives the same frames", "[examples]") {
  const auto [example, frameCount] = GENERATE(table<std::string, int>({
      {"alternate_frames", 8},
      {"display_wall", 3},
      {"split_compute", 1},
      {"split_frame_copy", 1},
      {"split_frame_sum", 3},
  }));
  const std::string devices = GENERATE("2", "3", "4");
  CAPTURE(example, devices);
  const std::vector<Pixels> frames = picturesOf(
      example,
      {{"TANDEM_DEVICES", devices}, {"VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation"}});
  REQUIRE(std::ssize(frames) == frameCount);
  for (int frame = 0; frame < frameCount; ++frame) {
    CHECK(differences(frames[frame], rings(frame)) == "");
  }
}

TEST_CASE("the stereo example touches each layer in its own half alone", "[examples]") {
  const Pixels scene = rings(0);
  Pixels expected;
  for (const int left : {0, width / 2}) {
    for (int index = 0; index < width * height; ++index) {
      const int x = index % width;
      const int y = index / width;
      const bool isCleared = contains({{left, 0}, {width / 2, height}}, x, y);
      const bool isDrawn = contains({{left + 32, 32}, {192, 192}}, x, y);
      const uint32_t background = isCleared ? ~0U : opaqueBlack;
      expected.push_back(isDrawn ? scene[index] : background);
    }
  }
  // Debian 12's validation layer predates per-view render areas.
  CHECK(differences(picturesOf("stereo", {}).at(0), expected) == "");
}

}  // namespace
}  // namespace tandem::test
