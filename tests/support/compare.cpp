#include "tests/support/compare.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace tandem::test {
namespace {

bool agree(double actual, double expected, Tolerance tolerance) {
  if (actual == expected || expected == anyValue) return true;
  if (!std::isfinite(expected)) return std::isnan(expected) && std::isnan(actual);
  return std::abs(actual - expected) <=
         tolerance.absolute + tolerance.relative * std::abs(expected);
}

std::string describe(double value) {
  return value == anyValue ? "any" : fmt::format("{:.10g}", value);
}

std::string describe(const Color& color) {
  return fmt::format("({}, {}, {}, {})", describe(color[0]), describe(color[1]), describe(color[2]),
                     describe(color[3]));
}

/// `explain` is asked only about the first few indices at which `matches` fails.
std::string summarize(size_t count, const auto& matches, const auto& explain) {
  constexpr size_t mostShown = 6;
  size_t failures = 0;
  std::string shown;
  for (size_t index = 0; index < count; ++index)
    if (!matches(index) && ++failures <= mostShown) shown += "\n" + explain(index);
  return failures == 0 ? "" : fmt::format("{} of {} differ:{}", failures, count, shown);
}

}  // namespace

Picture::Picture(VkExtent3D size, const Color& fill)
    : width{static_cast<int>(size.width)},
      height{static_cast<int>(size.height)},
      depth{static_cast<int>(size.depth)},
      texels(size_t{size.width} * size.height * size.depth, fill) {}

size_t Picture::indexOf(int x, int y, int z) const {
  if (x < 0 || x >= width || y < 0 || y >= height || z < 0 || z >= depth)
    throw std::out_of_range{fmt::format("no texel at ({}, {}, {})", x, y, z)};
  return (static_cast<size_t>(z) * height + y) * width + x;
}

void Picture::forEach(const std::function<void(int, int, int)>& visit) const {
  for (int z = 0; z < depth; ++z)
    for (int y = 0; y < height; ++y)
      for (int x = 0; x < width; ++x) visit(x, y, z);
}

std::string differences(const Picture& actual, const Picture& expected, Tolerance tolerance) {
  if (actual.width != expected.width || actual.height != expected.height ||
      actual.depth != expected.depth)
    return "the sizes differ";
  return summarize(
      actual.texels.size(),
      [&](size_t index) {
        return std::ranges::equal(actual.texels[index], expected.texels[index],
                                  [&](double a, double b) { return agree(a, b, tolerance); });
      },
      [&](size_t index) {
        const size_t row = index / actual.width;
        return fmt::format("at ({}, {}, {}): {}, expected {}", index % actual.width,
                           row % actual.height, row / actual.height, describe(actual.texels[index]),
                           describe(expected.texels[index]));
      });
}

std::string differences(const Picture& actual, const Color& everywhere, Tolerance tolerance) {
  return differences(actual, [&](int, int) { return everywhere; }, tolerance);
}

std::string differences(const Picture& actual, const std::function<Color(int, int)>& expected,
                        Tolerance tolerance) {
  Picture picture = actual;
  picture.forEach([&](int x, int y, int z) { picture.at(x, y, z) = expected(x, y); });
  return differences(actual, picture, tolerance);
}

std::string differences(const std::vector<double>& actual, const std::vector<double>& expected,
                        Tolerance tolerance) {
  if (actual.size() != expected.size())
    return fmt::format("{} values, expected {}", actual.size(), expected.size());
  return summarize(
      actual.size(), [&](size_t index) { return agree(actual[index], expected[index], tolerance); },
      [&](size_t index) {
        return fmt::format("at {}: {}, expected {}", index, describe(actual[index]),
                           describe(expected[index]));
      });
}

bool contains(const VkRect2D& rectangle, int x, int y) {
  return static_cast<uint32_t>(x - rectangle.offset.x) < rectangle.extent.width &&
         static_cast<uint32_t>(y - rectangle.offset.y) < rectangle.extent.height;
}

bool contains(const std::string& text, const std::string& part) {
  return text.find(part) != std::string::npos;
}

}  // namespace tandem::test
