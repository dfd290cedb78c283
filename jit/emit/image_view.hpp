// Emits the addressing and loading of an image view's texels. The format and the tiling are known
// at compile time; sizes and offsets are read from the descriptor at run time.
#pragma once

#include <array>

#include "jit/abi/descriptors.hpp"
#include "jit/abi/instrumentation.hpp"
#include "jit/emit/texel.hpp"

namespace tandem::jit {

/// The size in texels and the byte offset of a mip level. Each lane may have a different level.
struct Level {
  std::array<Value, 3> size;
  Value offset;
};

/// A texel's integer coordinates within a level. Those that the image lacks are absent.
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
  /// The format of the words that `load` returns. For a compressed image, that is the decoded
  /// format.
  const FormatInfo& format() const { return *format_; }
  Value base() const { return base_; }
  /// Loads the 32-bit member of the `ImageDescriptor` at `offset`.
  Value property(size_t offset) const;

  Level firstLevel() const;
  /// The level `index`, which must exist, and be the same within each group of `groupLanes` lanes.
  Level level(Value index, uint32_t groupLanes) const;

  /// A texel's byte offset from `base`. Here and in the loads, every lane's `place` must be inside
  /// the level.
  Value offsetOf(const Level& level, const TexelPlace& place) const;
  Values load(const Level& level, const TexelPlace& place) const;
  bool canLoadPairs() const;
  /// Loads the words of a texel, then those of the texel that follows it in memory.
  Values loadPair(const Level& level, const TexelPlace& place) const;

  /// Replaces `words` with the texel at `place` in the lanes of `mask`. The code is short but slow,
  /// so it suits rare cases. Requires `canLoadPairs`.
  Values reload(const Level& level, const TexelPlace& place, Value mask, Values words) const;

  /// Emits the recording of an access to one texel by the lanes of `mask`.
  using RecordTexel = std::function<void(const Level&, const TexelPlace&, Value mask)>;
  /// For an instrumented shader: records the texels that `list` passes to its argument.
  void recordAccesses(Value context, AccessType type,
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
