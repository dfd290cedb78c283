// Filters the texels of one level around a place.
#pragma once

#include <optional>
#include <vector>

#include "jit/emit/cube.hpp"
#include "jit/emit/image.hpp"

namespace tandem::jit {

/// Filter weights, between texels and between levels, are whole 256ths.
constexpr int32_t weightBits = 8;
constexpr int32_t weightOne = 1 << weightBits;

struct FilterPlace {
  Direction coordinates;
  /// Both absent unless the image has them.
  Value face;
  Value layer;
  /// Absent unless only some lanes filter linearly.
  Value linearLanes;
  /// The lanes whose result depends on the place. Absent unless the shader is watched.
  Value instrumented;
};

/// Its results have a form of its own until they are finished.
class Filter {
 public:
  /// `sampler` points to a `SamplerDescriptor`.
  Filter(const ImageRequest& request, const ImageView& view, SamplerKey key, Value sampler);

  Values filter(const FilterPlace& place, const Level& level) const;
  Values blend(const Values& a, const Values& b, Value weight) const;
  Color finish(const Values& filtered) const;

  Color gatherFour(const FilterPlace& place) const;

 private:
  /// The two texels along one axis that a linear filter blends. A nearest filter has the first
  /// only.
  struct Taps {
    std::array<Value, 2> index;
    /// Absent unless the axis has a border.
    std::array<Value, 2> onBorder;
    Value weight;
    /// Whether the second is either next to the first or without weight.
    bool adjacent = false;
  };
  struct Footprint {
    std::vector<Taps> axes;
    const FilterPlace& place;
    const Level& level;
  };

  Value toFixed(Value scaled, Value linearLanes) const;
  Taps tapsAlong(uint32_t axis, const FilterPlace& place, Value size) const;
  Footprint footprint(const FilterPlace& place, const Level& level) const;
  /// Corners are numbered with a bit for each axis.
  uint32_t cornerCount() const { return linear_ ? 1U << operation_.dimensions : 1; }
  static TexelPlace placeOf(const Footprint& footprint, uint32_t corner);
  /// The same across the edges of a cube's face.
  static TexelPlace placeOnCube(const Footprint& footprint, uint32_t corner);
  void recordAccesses(const Footprint& footprint) const;
  /// The words of the first `count` corners.
  std::vector<Values> loadCorners(const Footprint& footprint, uint32_t count) const;
  std::vector<Values> loadOnCube(const Footprint& footprint) const;
  std::vector<Values> loadPairs(const Footprint& footprint, uint32_t count) const;
  Values channelsOf(const Footprint& footprint, const Values& words, uint32_t corner) const;
  Values blendChannels(const Values& a, const Values& b, Value weight) const;
  Values blendCorners(const Footprint& footprint, uint32_t axes) const;
  Color complete(const Values& channels) const;

  const ImageRequest& request_;
  ir::ImageOperation operation_;
  const ImageView& view_;
  SamplerKey key_;
  Value sampler_;
  /// Whether any lane may need more than one texel.
  bool linear_;
  bool inSteps_;
  bool packed_;
  /// Whether texels may be infinite or NaN.
  bool unbounded_;
};

}  // namespace tandem::jit
