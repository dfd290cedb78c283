// The specification's texel filtering, one sample at a time.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "tests/support/random.hpp"
#include "tests/support/resources.hpp"

namespace tandem::test {

struct Lookup {
  /// As GLSL takes them: the layer follows the coordinates, and a cube has a direction.
  Color coordinates{};
  double lod = 0;
  std::array<int, 3> offset{};
  /// For a sampler that compares.
  double reference = 0;
};

/// An image of random texels, and what sampling it must yield. Where a tiny error in the
/// coordinates could change the result, that is `anyColor`.
class Texture {
 public:
  Texture(Context& context, Random& random, VkImageViewType type, const ImageOptions& options);

  const Image& image() const { return image_; }
  VkImageView view() const { return view_; }
  const Picture& level(size_t index) const { return levels_.at(index); }

  Color sample(const VkSamplerCreateInfo& sampler, const Lookup& lookup) const;
  Color gather(const VkSamplerCreateInfo& sampler, const Lookup& lookup, size_t channel) const;

 private:
  /// A place in one level, in texels.
  struct Place {
    const Picture* level = nullptr;
    std::array<double, 3> position{};
    int layer = 0;
  };

  size_t dimensions() const;
  bool isCube() const;
  Place locate(const VkSamplerCreateInfo& sampler, const Lookup& lookup, size_t level) const;
  Color filter(const VkSamplerCreateInfo& sampler, const Lookup& lookup, size_t level,
               bool linear) const;
  Color texel(const VkSamplerCreateInfo& sampler, const Lookup& lookup, const Place& place,
              std::array<int, 3> index) const;

  VkImageViewType type_;
  Image image_;
  VkImageView view_;
  std::vector<Picture> levels_;
};

}  // namespace tandem::test
