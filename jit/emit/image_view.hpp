// Finds and loads the texels of an image view. The format and the kind of layout are known when
// the code is made; sizes and places are read from the descriptor.
#pragma once

#include <array>

#include "jit/abi/descriptors.hpp"
#include "jit/abi/instrumentation.hpp"
#include "jit/emit/texel.hpp"

namespace tandem::jit {

/// One mip level, the same for all lanes or one for each.
struct Level {
  std::array<Value, 3> size;
  Value offset;
};

/// Coordinates within a level. Those that the image lacks are absent.
struct TexelPlace {
  std::array<Value, 3> coordinates;
  Value layer;
};

class ImageView {
 public:
  /// `descriptor` points to a `Descriptor`.
  ImageView(Value descriptor, Value slots, ImageKey key);

  /// One plane of a multi-planar view, as an image of its own.
  ImageView plane(uint32_t index) const;

  const ImageKey& key() const { return key_; }
  /// Of the words that loads yield, which for a compressed image are decoded already.
  const FormatInfo& format() const { return *format_; }
  Value base() const { return base_; }
  Value property(size_t offset) const;

  Level firstLevel() const;
  /// `index` is below the count of levels, and the same in each group of `groupLanes` lanes.
  Level level(Value index, uint32_t groupLanes) const;

  /// In these, every lane's place must be inside the level.
  Value offsetOf(const Level& level, const TexelPlace& place) const;
  Values load(const Level& level, const TexelPlace& place) const;
  bool canLoadPairs() const;
  /// The words of a texel, then those of whatever follows it in memory.
  Values loadPair(const Level& level, const TexelPlace& place) const;

  /// For a view that can load pairs: puts other texels in the place of `words` in the lanes of the
  /// mask. That takes little code and much time.
  Values reload(const Level& level, const TexelPlace& place, Value mask, Values words) const;

  /// For a watched shader. `list` names texels, each with the lanes that touch it.
  using RecordTexel = std::function<void(const Level&, const TexelPlace&, Value mask)>;
  void recordAccesses(Value context, ReadOrWrite direction,
                      const std::function<void(const RecordTexel&)>& list) const;

  Color swizzle(const Color& color) const;

 private:
  ImageKey key_;
  const FormatInfo* stored_;
  const FormatInfo* format_;
  Value view_;
  Value address_;
  Value base_;
  std::array<uint8_t, 2> sizeShift_{};
};

}  // namespace tandem::jit
