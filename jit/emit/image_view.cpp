#include "jit/emit/image_view.hpp"

#include <cstddef>

#include "base/bits.hpp"
#include "base/block_compression.hpp"
#include "jit/backend/flow.hpp"
#include "jit/backend/memory.hpp"
#include "jit/emit/instrumentation.hpp"
#include "jit/runtime.hpp"

namespace tandem::jit {
namespace {

/// How many groups of `side`, a power of two, it takes to hold `count`.
Value groups(Value count, uint32_t side) { return (count + (side - 1)) >> exactLog2(side); }

}  // namespace

ImageView::ImageView(Value descriptor, Value slots, ImageKey key)
    : key_{key},
      stored_{&formatInfo(key.format)},
      format_{stored_->isCompressed() ? &formatInfo(decodedFormat(key.format)) : stored_},
      view_{field(Type::pointer, descriptor, offsetof(Descriptor, image))} {
  address_ = field(Type::i64, view_, offsetof(ImageDescriptor, address));
  const Value start =
      field(Type::pointer, at(slots, (address_ >> addressOffsetBits) * sizeof(void*)), 0);
  base_ = at(start, address_ & constant(Type::i64, lowBits(addressOffsetBits)));
}

ImageView ImageView::plane(uint32_t index) const {
  ImageView part = *this;
  part.key_ = plainImageKey(planeFormat(key_.format, VK_IMAGE_ASPECT_PLANE_0_BIT << index));
  part.stored_ = part.format_ = &formatInfo(part.key_.format);
  const Value offset = property(offsetof(ImageDescriptor, planeOffsets) + index * sizeof(uint32_t));
  part.base_ = at(base_, offset);
  part.address_ = address_ + convertUnsigned(Type::i64, offset);
  if (index != 0) part.sizeShift_ = stored_->chromaShift;
  return part;
}

Value ImageView::property(size_t offset) const { return field(Type::i32, view_, offset); }

Level ImageView::firstLevel() const {
  return {.size = {groups(property(offsetof(ImageDescriptor, width)), 1U << sizeShift_[0]),
                   groups(property(offsetof(ImageDescriptor, height)), 1U << sizeShift_[1]),
                   property(offsetof(ImageDescriptor, depth))},
          .offset = 0};
}

Level ImageView::level(Value index, uint32_t groupLanes) const {
  Level level = firstLevel();
  if (!key_.mipmapped) return level;
  for (Value& size : level.size) size = max(size >> index, 1);

  Values offsets;
  for (uint32_t first = 0; first < index.width(); first += groupLanes)
    offsets.push_back(field(Type::i32, at(view_, lane(index, first) * sizeof(uint32_t)),
                            offsetof(ImageDescriptor, levelOffsets)));
  level.offset = fromLanes(offsets);
  if (offsets.size() > 1)
    level.offset = shuffle(level.offset, level.offset, index.width(),
                           [&](uint32_t each) { return each / groupLanes; });
  return level;
}

// The counterpart of `Surface::texel`.
Value ImageView::offsetOf(const Level& level, const TexelPlace& place) const {
  const uint32_t blockShift = exactLog2(stored_->blockSide);
  const uint32_t bytes = stored_->bytes;
  const Value x = place.coordinates[0] >> blockShift;
  const Value y = place.coordinates[1] ? place.coordinates[1] >> blockShift : Value{0};
  const Value z = place.coordinates[2];
  const Value columns = groups(level.size[0], stored_->blockSide);
  const Value rows = groups(level.size[1], stored_->blockSide);

  Value offset = level.offset;
  if (place.layer) offset = offset + place.layer * property(offsetof(ImageDescriptor, layerPitch));
  if (!key_.paged) return offset + ((z ? z * rows + y : y) * columns + x) * bytes;

  const VkExtent2D page = pageExtent(bytes);
  Value pageRow = y >> exactLog2(page.height);
  if (z) pageRow = pageRow + z * groups(rows, page.height);
  const Value pageIndex = pageRow * groups(columns, page.width) + (x >> exactLog2(page.width));
  const Value inPage = (y & (page.height - 1)) * page.width + (x & (page.width - 1));
  return offset + pageIndex * pageBytes + inPage * bytes;
}

Values ImageView::load(const Level& level, const TexelPlace& place) const {
  const uint32_t lanes = currentTarget().lanes;
  const Value offsets = broadcast(offsetOf(level, place), lanes);
  if (!stored_->isCompressed()) return gatherTexels(stored_->bytes, {base_, offsets});

  const Value y = place.coordinates[1] ? place.coordinates[1] : Value{0};
  const Value exchange = stackBytes(sizeof(TexelExchange));
  store(at(exchange, offsetof(TexelExchange, blockOffsets)), offsets);
  store(at(exchange, offsetof(TexelExchange, texelsInBlock)),
        broadcast((y & 3) * 4 + (place.coordinates[0] & 3), lanes));
  callRuntime(decodeTexelsName, Type::none,
              Values{static_cast<uint32_t>(key_.format), base_, exchange, lanes});
  Values words{jit::load(Type::i32, lanes, at(exchange, offsetof(TexelExchange, lowWords))),
               jit::load(Type::i32, lanes, at(exchange, offsetof(TexelExchange, highWords)))};
  words.resize(format_->words());
  return words;
}

bool ImageView::canLoadPairs() const {
  return !key_.paged && !stored_->isCompressed() && stored_->bytes <= 8;
}

Values ImageView::loadPair(const Level& level, const TexelPlace& place) const {
  const uint32_t bytes = stored_->bytes;
  const Values words =
      gatherTexels(bytes * 2, {base_, broadcast(offsetOf(level, place), currentTarget().lanes)});
  return bytes >= 4 ? words : Values{words[0] & lowBits(bytes * 8), words[0] >> bytes * 8};
}

Values ImageView::reload(const Level& level, const TexelPlace& place, Value mask,
                         Values words) const {
  const Value offsets = broadcast(offsetOf(level, place), currentTarget().lanes);
  mask = broadcast(mask, offsets.width());
  for (uint32_t index = 0; index < words.size(); ++index) {
    const Value loaded = maskedGather(Type::i32, at(at(base_, index * 4), offsets), mask);
    words[index] = select(mask, loaded & lowBits(std::min(stored_->bytes * 8, 32)), words[index]);
  }
  return words;
}

void ImageView::recordAccesses(Value context, AccessType type,
                               const std::function<void(const RecordTexel&)>& list) const {
  emitAccessRecording(context, type, address_, [&](const RecordAccess& record) {
    list([&](const Level& level, const TexelPlace& place, Value mask) {
      record(offsetOf(level, place), stored_->bytes, mask);
    });
  });
}

Color ImageView::swizzle(const Color& color) const {
  Color result;
  for (uint32_t channel = 0; channel < result.size(); ++channel) {
    const uint32_t choice = key_.swizzle >> (channel * 3) & 7;
    result[channel] = choice >= VK_COMPONENT_SWIZZLE_R
                          ? color[(choice - VK_COMPONENT_SWIZZLE_R) % 4]
                          : missingChannel(*format_, choice == VK_COMPONENT_SWIZZLE_ONE ? 3 : 0);
  }
  return result;
}

}  // namespace tandem::jit
