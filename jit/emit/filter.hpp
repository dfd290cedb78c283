// Emits nearest and linear filtering within one mip level.
#pragma once

#include <optional>
#include <vector>

#include "jit/emit/cube.hpp"
#include "jit/emit/image.hpp"

namespace tandem::jit {

/// The precision of filter weights, both between texels and between levels.
constexpr int32_t weightBits = 8;
constexpr int32_t weightOne = 1 << weightBits;

/// The position at which each lane samples.
struct FilterPlace {
  Direction coordinates;
  /// The cube face. Absent unless the image is a cube.
  Value face;
  /// The array layer. Absent unless the image is arrayed.
  Value layer;
  /// The lanes that filter linearly. Absent where all lanes use the same filter.
  Value linearLanes;
  /// The lanes whose reads are to be recorded. Absent unless the shader is instrumented.
  Value instrumented;
};

/// Emits the filtering of one image operation. `filter` and `blend` give intermediate values, whose
/// form depends on the format; `finish` turns those into a colour.
class Filter {
 public:
  /// `sampler` points to a `SamplerDescriptor`.
  Filter(const ImageRequest& request, const ImageView& view, SamplerKey key, Value sampler);

  Values filter(const FilterPlace& place, const Level& level) const;
  Values blend(const Values& a, const Values& b, Value weight) const;
  Color finish(const Values& filtered) const;

  Color gatherFour(const FilterPlace& place) const;

 private:
  /// The two texels along one axis that a linear filter blends. A nearest filter uses only the
  /// first.
  struct Taps {
    std::array<Value, 2> index;
    /// Whether each texel is a border texel. Absent unless the axis is clamped to the border.
    std::array<Value, 2> onBorder;
    Value weight;
    /// Whether the second texel always either follows the first in memory or has no weight.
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
  /// The texels in a footprint. Bit n of a corner's number chooses the tap along axis n.
  uint32_t cornerCount() const { return linear_ ? 1U << operation_.dimensions : 1; }
  static TexelPlace placeOf(const Footprint& footprint, uint32_t corner);
  /// Like `placeOf`, but continues across the edges of a cube's face.
  static TexelPlace placeOnCube(const Footprint& footprint, uint32_t corner);
  void recordAccesses(const Footprint& footprint) const;
  /// Loads the undecoded words of the first `count` corners.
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
  /// Whether channels are filtered unnormalised (see `decodeSteps`).
  bool inSteps_;
  /// Whether 8-bit channels are filtered as packed integers.
  bool packed_;
  /// Whether texels may be infinite or NaN.
  bool unbounded_;
};

}  // namespace tandem::jit
