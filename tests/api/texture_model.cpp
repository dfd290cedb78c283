#include "tests/api/texture_model.hpp"

#include <algorithm>
#include <cmath>

#include "tests/api/scene.hpp"

namespace tandem::test {
namespace {

using Vector = std::array<double, 3>;

/// The directions of each face's s and t axes, and of its centre.
constexpr std::array<std::array<Vector, 3>, 6> cubeFaces{{
    {{{0, 0, -1}, {0, -1, 0}, {1, 0, 0}}},
    {{{0, 0, 1}, {0, -1, 0}, {-1, 0, 0}}},
    {{{1, 0, 0}, {0, 0, 1}, {0, 1, 0}}},
    {{{1, 0, 0}, {0, 0, -1}, {0, -1, 0}}},
    {{{1, 0, 0}, {0, -1, 0}, {0, 0, 1}}},
    {{{-1, 0, 0}, {0, -1, 0}, {0, 0, -1}}},
}};

double dot(const Vector& a, const Vector& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

struct FacePoint {
  int face;
  double s;
  double t;
};

FacePoint project(const Vector& direction) {
  const auto* face = std::ranges::max_element(
      cubeFaces, {}, [&](const auto& axes) { return dot(axes[2], direction); });
  const auto [s, t, centre] = *face;
  const double scale = 0.5 / dot(centre, direction);
  return {static_cast<int>(face - cubeFaces.begin()), dot(s, direction) * scale + 0.5,
          dot(t, direction) * scale + 0.5};
}

/// A texel beyond an edge is the one on the next face that its centre points at.
Color cubeTexel(const Picture& level, int layer, int i, int j) {
  const auto outside = [&](int index) { return index < 0 || index >= level.width; };
  if (outside(i) && outside(j)) return anyColor;
  const auto [s, t, centre] = cubeFaces[layer % 6];
  Vector direction{};
  for (size_t axis = 0; axis < 3; ++axis)
    direction[axis] = centre[axis] + s[axis] * ((2.0 * i + 1) / level.width - 1) +
                      t[axis] * ((2.0 * j + 1) / level.width - 1);
  const FacePoint point = project(direction);
  return level.at(static_cast<int>(point.s * level.width), static_cast<int>(point.t * level.width),
                  layer - layer % 6 + point.face);
}

/// Yields an index outside the image for the border.
int wrap(VkSamplerAddressMode mode, int index, int size) {
  const auto modulo = [](int value, int period) { return (value % period + period) % period; };
  switch (mode) {
    case VK_SAMPLER_ADDRESS_MODE_REPEAT: return modulo(index, size);
    case VK_SAMPLER_ADDRESS_MODE_MIRRORED_REPEAT:
      return std::min(modulo(index, 2 * size), modulo(-1 - index, 2 * size));
    case VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE: return std::clamp(index, 0, size - 1);
    default: return index;
  }
}

Color borderColor(VkBorderColor border) {
  if (border == VK_BORDER_COLOR_FLOAT_OPAQUE_WHITE) return white;
  return {0, 0, 0, border == VK_BORDER_COLOR_FLOAT_OPAQUE_BLACK ? 1.0 : 0.0};
}

void accumulate(Color& sum, const Color& color, double weight) {
  if (sum == anyColor || color == anyColor) {
    sum = anyColor;
    return;
  }
  for (size_t channel = 0; channel < 4; ++channel) sum[channel] += color[channel] * weight;
}

bool nearlyWhole(double value) { return std::abs(value - std::round(value)) < 0.01; }
int floorOf(double value) { return static_cast<int>(std::floor(value)); }

}  // namespace

Texture::Texture(Context& context, Random& random, VkImageViewType type,
                 const ImageOptions& options)
    : type_{type}, image_{makeImage(context, options)}, view_{makeView(context, image_, {type})} {
  for (uint32_t level = 0; level < options.levels; ++level) {
    VkExtent3D extent = image_.levelExtent(level);
    extent.depth *= options.layers;
    writePicture(context, image_, randomPicture(random, extent), {.level = level});
    levels_.push_back(readPicture(context, image_, {.level = level}));
  }
}

size_t Texture::dimensions() const { return image_.options.type + size_t{1}; }

bool Texture::isCube() const {
  return type_ == VK_IMAGE_VIEW_TYPE_CUBE || type_ == VK_IMAGE_VIEW_TYPE_CUBE_ARRAY;
}

Texture::Place Texture::locate(const VkSamplerCreateInfo& sampler, const Lookup& lookup,
                               size_t level) const {
  const Picture& picture = levels_[level];
  const auto nearestLayer = [](double layer, uint32_t count) {
    return std::clamp(static_cast<int>(std::nearbyint(layer)), 0, static_cast<int>(count) - 1);
  };
  const Color& given = lookup.coordinates;
  if (isCube()) {
    const auto [face, s, t] = project({given[0], given[1], given[2]});
    return {&picture,
            {s * picture.width, t * picture.width},
            face + 6 * nearestLayer(given[3], image_.options.layers / 6)};
  }
  Place place{&picture, {}, nearestLayer(given[dimensions()], image_.options.layers)};
  const std::array size{picture.width, picture.height, picture.depth};
  for (size_t axis = 0; axis < dimensions(); ++axis)
    place.position[axis] =
        given[axis] * (sampler.unnormalizedCoordinates != VK_FALSE ? 1 : size[axis]) +
        lookup.offset[axis];
  return place;
}

Color Texture::texel(const VkSamplerCreateInfo& sampler, const Lookup& lookup, const Place& place,
                     std::array<int, 3> index) const {
  const Picture& level = *place.level;
  Color color{};
  if (isCube()) {
    color = cubeTexel(level, place.layer, index[0], index[1]);
  } else {
    const std::array modes{sampler.addressModeU, sampler.addressModeV, sampler.addressModeW};
    const std::array size{level.width, level.height, level.depth};
    bool border = false;
    for (size_t axis = 0; axis < dimensions(); ++axis) {
      index[axis] = wrap(modes[axis], index[axis], size[axis]);
      border = border || index[axis] < 0 || index[axis] >= size[axis];
    }
    color = border ? borderColor(sampler.borderColor)
                   : level.at(index[0], index[1], index[2] + place.layer);
  }
  if (sampler.compareEnable != VK_FALSE && color != anyColor)
    color.fill(passes(sampler.compareOp, lookup.reference, color[0]) ? 1 : 0);
  return color;
}

Color Texture::filter(const VkSamplerCreateInfo& sampler, const Lookup& lookup, size_t level,
                      bool linear) const {
  const Place place = locate(sampler, lookup, level);
  Color sum{};
  for (uint32_t corner = 0; corner < (linear ? 1U << dimensions() : 1); ++corner) {
    std::array<int, 3> index{};
    double weight = 1;
    for (size_t axis = 0; axis < dimensions(); ++axis) {
      if (!linear && nearlyWhole(place.position[axis])) return anyColor;
      const double position = place.position[axis] - (linear ? 0.5 : 0);
      index[axis] = floorOf(position) + static_cast<int>(corner >> axis & 1);
      if (linear) weight *= 1 - std::abs(position - index[axis]);
    }
    accumulate(sum, texel(sampler, lookup, place, index), weight);
  }
  return sum;
}

Color Texture::sample(const VkSamplerCreateInfo& sampler, const Lookup& lookup) const {
  const double lod =
      std::clamp<double>(lookup.lod + sampler.mipLodBias, sampler.minLod, sampler.maxLod);
  const bool linear = (lod <= 0 ? sampler.magFilter : sampler.minFilter) == VK_FILTER_LINEAR;
  const double level = std::clamp(lod, 0.0, static_cast<double>(levels_.size() - 1));
  if (sampler.mipmapMode == VK_SAMPLER_MIPMAP_MODE_NEAREST)
    return nearlyWhole(level + 0.5) ? anyColor
                                    : filter(sampler, lookup, floorOf(level + 0.5), linear);

  Color sum{};
  const double fraction = level - std::floor(level);
  accumulate(sum, filter(sampler, lookup, floorOf(level), linear), 1 - fraction);
  if (fraction > 0) accumulate(sum, filter(sampler, lookup, floorOf(level) + 1, linear), fraction);
  return sum;
}

Color Texture::gather(const VkSamplerCreateInfo& sampler, const Lookup& lookup,
                      size_t channel) const {
  const Place place = locate(sampler, lookup, 0);
  const double u = place.position[0] - 0.5;
  const double v = place.position[1] - 0.5;
  if (nearlyWhole(u) || nearlyWhole(v)) return anyColor;
  const auto at = [&](int right, int down) {
    return texel(sampler, lookup, place, {floorOf(u) + right, floorOf(v) + down, 0})[channel];
  };
  return {at(0, 1), at(1, 1), at(1, 0), at(0, 0)};
}

}  // namespace tandem::test
