#include "rasterizer/tiles/coverage_recorder.hpp"

#include <algorithm>
#include <bit>
#include <optional>

#include "base/bits.hpp"

namespace tandem::raster {
namespace {

constexpr auto side = static_cast<int32_t>(jit::tileSide);

size_t lengthOf(const Bounds& bounds, size_t axis) {
  return bounds.high[axis] - bounds.low[axis] + 1;
}

int64_t floorQuotient(int64_t value, int64_t divisor) {
  return value / divisor - (value % divisor < 0 ? 1 : 0);
}

/// The pixels of one row of `row` whose centres a triangle covers.
Bounds coveredPart(const jit::Triangle& triangle, Bounds row) {
  constexpr int64_t centre = jit::subpixels / 2;
  int64_t low = row.low[0];
  int64_t high = row.high[0];
  for (size_t corner = 0; corner < 3; ++corner) {
    const auto [fromX, fromY] = triangle.corners[corner];
    const auto [toX, toY] = triangle.corners[(corner + 1) % 3];
    const int64_t perX = fromY - toY;
    const int64_t perY = toX - fromX;
    const bool topOrLeft = perX > 0 || (perX == 0 && perY > 0);
    const int64_t atZero = perX * (centre - fromX) +
                           perY * (int64_t{row.low[1]} * jit::subpixels + centre - fromY) -
                           (topOrLeft ? 0 : 1);
    if (perX > 0) low = std::max(low, -floorQuotient(atZero, perX * jit::subpixels));
    if (perX < 0) high = std::min(high, floorQuotient(atZero, -perX * jit::subpixels));
    if (perX == 0 && atZero < 0) high = -1;
  }
  if (low > high) return {{0, 0}, {-1, -1}};
  return {{static_cast<int32_t>(low), row.low[1]}, {static_cast<int32_t>(high), row.low[1]}};
}

void extend(std::optional<Bounds>& around, const Bounds& more) {
  if (more.isEmpty()) return;
  if (!around) around = more;
  for (size_t axis = 0; axis < 2; ++axis) {
    around->low[axis] = std::min(around->low[axis], more.low[axis]);
    around->high[axis] = std::max(around->high[axis], more.high[axis]);
  }
}

void addPixelsOutside(const jit::Triangle& triangle, const Bounds& whole, const Bounds& area,
                      std::optional<Bounds>& outsideRenderArea) {
  for (int32_t y = whole.low[1]; y <= whole.high[1]; ++y) {
    const Bounds row = coveredPart(triangle, {{whole.low[0], y}, {whole.high[0], y}});
    if (y < area.low[1] || y > area.high[1]) {
      extend(outsideRenderArea, row);
    } else {
      extend(outsideRenderArea, row & Bounds{whole.low, {area.low[0] - 1, y}});
      extend(outsideRenderArea, row & Bounds{{area.high[0] + 1, y}, whole.high});
    }
  }
}

/// Sets bits that are seldom new, and so spares their cache line.
void include(std::atomic<uint32_t>& bits, uint32_t more) {
  if ((more & ~bits.load(std::memory_order_relaxed)) != 0) bits |= more;
}

}  // namespace

CoverageRecorder::Pixels::Tile& CoverageRecorder::Pixels::at(uint32_t tileX, uint32_t tileY,
                                                             uint32_t layer) {
  const size_t row = layer * lengthOf(tiles_, 1) + tileY - tiles_.low[1];
  return rows_[row * lengthOf(tiles_, 0) + tileX - tiles_.low[0]];
}

void CoverageRecorder::Pixels::forEachRun(
    const std::function<void(VkOffset3D first, uint32_t count)>& visit) const {
  const size_t columns = lengthOf(tiles_, 0);
  const size_t height = lengthOf(tiles_, 1) * side;
  for (size_t line = 0; !rows_.empty() && line < rows_.size() / columns * side; ++line) {
    BitRuns runs{[&](uint64_t first, uint64_t count) {
      visit({tiles_.low[0] * side + static_cast<int32_t>(first),
             tiles_.low[1] * side + static_cast<int32_t>(line % height),
             static_cast<int32_t>(line / height)},
            static_cast<uint32_t>(count));
    }};
    for (size_t column = 0; column < columns; ++column)
      runs.add(rows_[line / side * columns + column][line % side]);
    runs.finish();
  }
}

CoverageRecorder::CoverageRecorder(const PassDescription& pass, uint32_t recorded,
                                   bool recordsPerDevice)
    : area_{Bounds::of(pass.area)} {
  if (area_.isEmpty()) return;
  recorded_ = recorded;
  const Bounds tiles{{area_.low[0] / side, area_.low[1] / side},
                     {area_.high[0] / side, area_.high[1] / side}};
  const auto allocate = [&](Pixels& pixels) {
    pixels.tiles_ = tiles;
    pixels.rows_.resize(lengthOf(tiles, 0) * lengthOf(tiles, 1) * pass.layers);
  };
  for (uint32_t number = 0; number < attachmentCount; ++number) {
    if ((recorded >> number & 1) == 0) continue;
    allocate(drawn_[number]);
    allocate(needed_[number]);
  }
  if (recordsPerDevice) allocate(drawnPerDevice_);
}

void CoverageRecorder::clear() {
  outsideRenderArea_.clear();
  written_ = 0;
  for (auto* all : {&drawn_, &needed_})
    for (Pixels& pixels : *all) std::ranges::fill(pixels.rows_, Pixels::Tile{});
}

uint32_t CoverageRecorder::confine(const jit::DrawContext& context,
                                   std::span<jit::Triangle> triangles) {
  std::optional<Bounds> outsideRenderArea;
  uint32_t kept = 0;
  for (jit::Triangle& triangle : triangles) {
    const Bounds whole{{triangle.lowestPixel[0], triangle.lowestPixel[1]},
                       {triangle.highestPixel[0], triangle.highestPixel[1]}};
    const Bounds inside = whole & Bounds{context.lowestPixel, context.highestPixel};
    if (inside != whole && (!outsideRenderArea || (whole & *outsideRenderArea) != whole))
      addPixelsOutside(triangle, whole, area_, outsideRenderArea);
    if (inside.isEmpty()) continue;
    std::ranges::copy(inside.low, triangle.lowestPixel.begin());
    std::ranges::copy(inside.high, triangle.highestPixel.begin());
    triangles[kept++] = triangle;
  }
  if (outsideRenderArea) {
    const std::scoped_lock lock{mutex_};
    Bounds& known =
        outsideRenderArea_.try_emplace(context.shader.instrumentation->site, *outsideRenderArea)
            .first->second;
    extend(outsideRenderArea, known);
    known = *outsideRenderArea;
  }
  return kept;
}

CoverageRecorder::Pixels::Tile CoverageRecorder::maskOf(const Bounds& pixels,
                                                        const jit::TileContext& tile) const {
  const auto [left, top] = std::bit_cast<std::array<int32_t, 2>>(tile.origin);
  const Bounds part = pixels & area_ & Bounds{{left, top}, {left + side - 1, top + side - 1}};
  Pixels::Tile mask{};
  for (int32_t y = part.low[1]; !part.isEmpty() && y <= part.high[1]; ++y)
    mask[y - top] = lowBits(lengthOf(part, 0)) << (part.low[0] - left);
  return mask;
}

void CoverageRecorder::add(const ClearCommand& clear, const jit::TileContext& tile) {
  const auto addTo = [&](Pixels& pixels) {
    Pixels::Tile& rows = pixels.at(tile.origin[0] / side, tile.origin[1] / side, tile.layer);
    std::ranges::transform(rows, maskOf(clear.bounds, tile), rows.begin(), std::bit_or{});
  };
  include(written_, 1U << clear.attachment);
  if ((recorded_ >> clear.attachment & 1) != 0) addTo(drawn_[clear.attachment]);
  if (!clear.perDevice || drawnPerDevice_.rows_.empty()) return;
  include(writtenPerDevice_, 1U << clear.attachment);
  addTo(drawnPerDevice_);
}

void CoverageRecorder::add(const DrawCommand& draw, const jit::DrawContext& context,
                           const jit::TileContext& tile, std::span<const uint32_t> triangles) {
  const DrawVariant& variant = *draw.variant;
  const auto tileOf = [&](Pixels& pixels) -> Pixels::Tile& {
    return pixels.at(tile.origin[0] / side, tile.origin[1] / side, tile.layer);
  };
  uint32_t open = (variant.attachmentsRead | variant.attachmentsWritten) & recorded_;
  include(written_, variant.attachmentsWritten);
  bool perDevice =
      draw.perDevice && !drawnPerDevice_.rows_.empty() && variant.attachmentsWritten != 0;
  if (open == 0 && !perDevice) return;
  const Pixels::Tile whole = maskOf(area_, tile);
  for (uint32_t number = 0; number < attachmentCount; ++number)
    if ((open >> number & 1) != 0 && tileOf(drawn_[number]) == whole) open &= ~(1U << number);
  if (perDevice) include(writtenPerDevice_, variant.attachmentsWritten);
  perDevice = perDevice && tileOf(drawnPerDevice_) != whole;
  if (open == 0 && !perDevice) return;

  // One triangle may begin at the limit.
  constexpr size_t tileQuads = jit::tilePixels / 4;
  std::array<jit::Quad, 2 * tileQuads + jit::maxLanes> quads;
  Pixels::Tile covered{};
  while (!triangles.empty()) {
    jit::QuadList list{quads.data(), quads.data() + tileQuads};
    triangles = triangles.subspan(variant.untestedCoverage(
        &context, &tile, triangles.data(), static_cast<uint32_t>(triangles.size()), &list));
    for (const jit::Quad& quad : std::span{quads.data(), list.end}) {
      uint64_t pixels = quad.coverage | quad.coverage >> 16;
      pixels |= pixels >> 8;
      pixels |= pixels >> 4;
      const uint32_t x = quad.position % side;
      const uint32_t y = (quad.position >> 16) % side;
      covered[y] |= (pixels & 3) << x;
      covered[y + 1] |= (pixels >> 2 & 3) << x;
    }
  }

  if (perDevice) {
    Pixels::Tile& rows = tileOf(drawnPerDevice_);
    std::ranges::transform(rows, covered, rows.begin(), std::bit_or{});
    drawnPerDevice_.site_.store(context.shader.instrumentation->site, std::memory_order_relaxed);
  }
  for (uint32_t number = 0; number < attachmentCount; ++number) {
    if ((open >> number & 1) == 0) continue;
    const Pixels::Tile before = tileOf(drawn_[number]);
    for (const auto& [attachments, pixels] : {std::pair{variant.attachmentsRead, &needed_[number]},
                                              {variant.attachmentsWritten, &drawn_[number]}}) {
      if ((attachments >> number & 1) == 0) continue;
      Pixels::Tile& rows = tileOf(*pixels);
      for (size_t y = 0; y < rows.size(); ++y) rows[y] |= covered[y] & ~before[y];
      pixels->site_.store(context.shader.instrumentation->site, std::memory_order_relaxed);
    }
  }
}

}  // namespace tandem::raster
