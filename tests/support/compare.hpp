// Comparison of many values at once. Each function yields "" if all agree, and otherwise their
// count and the first few, so that `CHECK(differences(actual, expected) == "")` explains itself.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <string>
#include <vector>

namespace tandem::test {

/// A double holds every float and every 32-bit integer exactly.
using Color = std::array<double, 4>;

/// An expected value that anything matches.
constexpr double anyValue = std::numeric_limits<double>::max();
constexpr Color anyColor{anyValue, anyValue, anyValue, anyValue};

/// Texels in rows, and those in layers or depth slices.
struct Picture {
  explicit Picture(VkExtent3D size, const Color& fill = {});

  Color& at(int x, int y, int z = 0) { return texels[indexOf(x, y, z)]; }
  const Color& at(int x, int y, int z = 0) const { return texels[indexOf(x, y, z)]; }
  size_t indexOf(int x, int y, int z) const;
  void forEach(const std::function<void(int x, int y, int z)>& visit) const;

  int width;
  int height;
  int depth;
  std::vector<Color> texels;
};

/// A value may be off by the sum of the absolute and the relative tolerance. NaN matches NaN.
struct Tolerance {
  double absolute = 0;
  double relative = 0;
};

std::string differences(const Picture& actual, const Picture& expected, Tolerance tolerance = {});
std::string differences(const Picture& actual, const Color& everywhere, Tolerance tolerance = {});
std::string differences(const Picture& actual, const std::function<Color(int x, int y)>& expected,
                        Tolerance tolerance = {});
std::string differences(const std::vector<double>& actual, const std::vector<double>& expected,
                        Tolerance tolerance = {});

/// Compares two lists of numbers of up to 32 bits.
template <class T, class Expected = T>
  requires(sizeof(T) <= 4)
std::string differences(const std::vector<T>& actual, const std::vector<Expected>& expected,
                        Tolerance tolerance = {}) {
  return differences(std::vector<double>(actual.begin(), actual.end()),
                     std::vector<double>(expected.begin(), expected.end()), tolerance);
}

bool contains(const VkRect2D& rectangle, int x, int y);
bool contains(const std::string& text, const std::string& part);

}  // namespace tandem::test
