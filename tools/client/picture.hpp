// Pixels in the host's memory, and their PNG files.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace tandem::client {

struct Pixel {
  uint8_t red = 0;
  uint8_t green = 0;
  uint8_t blue = 0;
  uint8_t alpha = 255;

  bool operator==(const Pixel&) const = default;
};

struct Picture {
  uint32_t width;
  uint32_t height;
  /// The pixels lie row by row, from the top.
  std::vector<Pixel> pixels;

  Picture(uint32_t columns, uint32_t rows, Pixel fill = {})
      : width{columns}, height{rows}, pixels(size_t{columns} * rows, fill) {}

  Pixel& at(uint32_t x, uint32_t y) { return pixels[size_t{y} * width + x]; }
  const Pixel& at(uint32_t x, uint32_t y) const { return pixels[size_t{y} * width + x]; }
};

/// Writes an RGB file: alpha is left out, as on a screen.
void savePng(const Picture& picture, const std::string& path);
Picture loadPng(const std::string& path);

}  // namespace tandem::client
