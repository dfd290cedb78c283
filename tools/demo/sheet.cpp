#include "tools/demo/sheet.hpp"

#include <algorithm>
#include <cmath>
#include <string>

namespace tandem::demo {
namespace {

using client::Picture;
using client::Pixel;

constexpr Pixel paper{38, 42, 52};
constexpr Pixel ink{220, 224, 232};
constexpr uint32_t gap = 12;
constexpr uint32_t labelHeight = 20;

constexpr std::string_view letters = "GPU0123456789";
constexpr uint32_t letterPitch = 6;
constexpr uint32_t dotSize = 2;
constexpr std::string_view font[] = {
    " ###  ####  #   #  ###    #    ###  ####     #  #####  ###  #####  ###   ###  ",
    "#   # #   # #   # #   #  ##   #   #     #   ##  #     #         # #   # #   # ",
    "#     #   # #   # #   #   #       #     #  # #  ####  #        #  #   # #   # ",
    "# ### ####  #   # #   #   #      #   ###  #  #      # ####    #    ###   #### ",
    "#   # #     #   # #   #   #     #       # #####     # #   #   #   #   #     # ",
    "#   # #     #   # #   #   #    #        #    #  #   # #   #   #   #   #     # ",
    " ###  #      ###   ###   ###  ##### ####     #   ###   ###    #    ###   ###  "};

Pixel average(const Picture& picture, uint32_t left, uint32_t top, uint32_t side) {
  const uint32_t count = side * side;
  uint32_t red = 0;
  uint32_t green = 0;
  uint32_t blue = 0;
  for (uint32_t index = 0; index < count; ++index) {
    const Pixel& pixel = picture.at(left + index % side, top + index / side);
    red += pixel.red;
    green += pixel.green;
    blue += pixel.blue;
  }
  const auto mean = [count](uint32_t sum) {
    return static_cast<uint8_t>((sum + count / 2) / count);
  };
  return {mean(red), mean(green), mean(blue)};
}

}  // namespace

Sheet::Sheet(uint32_t width, uint32_t height, uint32_t deviceCount)
    : columns_{static_cast<uint32_t>(std::ceil(std::sqrt(deviceCount)))},
      cellWidth_{width / columns_ + gap},
      cellHeight_{labelHeight + height / columns_ + gap},
      picture_{gap + cellWidth_ * columns_,
               gap + cellHeight_ * ((deviceCount + columns_ - 1) / columns_), paper} {}

void Sheet::show(uint32_t device, const Picture& instance) {
  const uint32_t left = gap + device % columns_ * cellWidth_;
  const uint32_t top = gap + device / columns_ * cellHeight_;
  write("GPU " + std::to_string(device), left, top);
  for (uint32_t y = 0; y < instance.height / columns_; ++y) {
    for (uint32_t x = 0; x < instance.width / columns_; ++x) {
      picture_.at(left + x, top + labelHeight + y) =
          average(instance, x * columns_, y * columns_, columns_);
    }
  }
}

void Sheet::write(std::string_view text, uint32_t left, uint32_t top) {
  const auto width = std::min<size_t>(text.size() * letterPitch * dotSize, cellWidth_ - gap);
  for (uint32_t x = 0; x < width; ++x) {
    const size_t letter = letters.find(text[x / dotSize / letterPitch]);
    if (letter == std::string_view::npos) continue;
    for (uint32_t y = 0; y < std::size(font) * dotSize; ++y) {
      if (font[y / dotSize][letter * letterPitch + x / dotSize % letterPitch] == '#') {
        picture_.at(left + x, top + y) = ink;
      }
    }
  }
}

}  // namespace tandem::demo
