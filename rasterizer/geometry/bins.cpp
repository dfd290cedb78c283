#include "rasterizer/geometry/bins.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <new>
#include <numeric>

#include "base/bits.hpp"
#include "platform/prefetch.hpp"

namespace tandem::raster {
namespace {

constexpr size_t blockBytes = size_t{128} << 10;
constexpr size_t mostEntries = size_t{1} << 16;
constexpr size_t mostBins = size_t{1} << 12;

/// The bins that a triangle's bounds touch, both ends included.
struct BinRange {
  uint32_t left;
  uint32_t top;
  uint32_t right;
  uint32_t bottom;

  BinRange(const jit::Triangle& triangle, uint32_t shift)
      : left{uint32_t{triangle.lowestPixel[0]} >> shift},
        top{uint32_t{triangle.lowestPixel[1]} >> shift},
        right{uint32_t{triangle.highestPixel[0]} >> shift},
        bottom{uint32_t{triangle.highestPixel[1]} >> shift} {}

  size_t count() const { return size_t{right - left + 1} * (bottom - top + 1); }
  void include(const BinRange& other) {
    left = std::min(left, other.left);
    top = std::min(top, other.top);
    right = std::max(right, other.right);
    bottom = std::max(bottom, other.bottom);
  }
};

}  // namespace

uint32_t GeometryMemory::Allocator::allocate(size_t bytes) {
  bytes = roundUp(bytes, 32);
  if (next_ + bytes > end_) {
    const size_t taken = roundUp(bytes, blockBytes);
    const size_t start = memory_.used_.fetch_add(taken);
    if (start + taken > capacityBytes) {
      throw LimitExceeded{fmt::format(
          "the varyings, triangles and bins of one round of a render pass need more than {} MiB",
          capacityBytes >> 20)};
    }
    if (start != end_) start_ = next_ = start;
    end_ = start + taken;
  }
  prefetchAhead(memory_.data() + next_, bytes);
  return static_cast<uint32_t>(std::exchange(next_, next_ + bytes));
}

void TriangleBatch::sortIntoBins(const GeometryMemory& memory,
                                 GeometryMemory::Allocator& allocator) {
  if (runs_.empty()) return;
  uint32_t pixelShift = exactLog2(jit::tileSide);
  const auto forEachTriangle = [&](const auto& visit) {
    for (uint32_t run = 0; run < runs_.size(); ++run)
      for (uint32_t offset = runs_[run].begin, end = runs_[run].end; offset < end;
           offset += sizeof(jit::Triangle))
        visit(run, offset, BinRange{*memory.at<jit::Triangle>(offset), pixelShift});
  };

  size_t entries = 0;
  for (;; ++shift_, ++pixelShift) {
    BinRange all{*memory.at<jit::Triangle>(runs_[0].begin), pixelShift};
    entries = 0;
    forEachTriangle([&](uint32_t, uint32_t, const BinRange& range) {
      entries += range.count();
      all.include(range);
    });
    firstColumn_ = all.left;
    firstRow_ = all.top;
    columns_ = all.right - all.left + 1;
    rows_ = all.bottom - all.top + 1;
    if (all.count() == 1 || (entries <= mostEntries && all.count() <= mostBins)) break;
  }

  // A counting sort. Each bin's count goes two places up, and its cursor one, which leaves every
  // bin's start in its own place at the end.
  const size_t places = size_t{columns_} * rows_ + 2;
  uint32_t* starts =
      memory.at<uint32_t>(allocator.allocate((places + 2 * entries) * sizeof(uint32_t)));
  uint32_t* sorted = starts + places;
  uint32_t* owners = sorted + entries;
  const auto forEachEntry = [&, columns = columns_,
                             origin = firstRow_ * columns_ + firstColumn_](const auto& visit) {
    forEachTriangle([&](uint32_t run, uint32_t offset, const BinRange& range) {
      for (uint32_t row = range.top; row <= range.bottom; ++row)
        for (uint32_t column = range.left; column <= range.right; ++column)
          visit(run, offset, row * columns + column - origin);
    });
  };
  std::fill_n(starts, places, 0);
  forEachEntry([&](uint32_t, uint32_t, uint32_t bin) { ++starts[bin + 2]; });
  std::partial_sum(starts, starts + places, starts);
  forEachEntry([&](uint32_t run, uint32_t offset, uint32_t bin) {
    const uint32_t place = starts[bin + 1]++;
    sorted[place] = offset;
    owners[place] = run;
  });
  starts_ = starts;
  entries_ = sorted;
  owners_ = owners;
}

const uint32_t* TriangleBatch::boundsOf(uint32_t tileX, uint32_t tileY) const {
  const uint32_t column = (tileX >> shift_) - firstColumn_;
  const uint32_t row = (tileY >> shift_) - firstRow_;
  return column < columns_ && row < rows_ ? starts_ + size_t{row} * columns_ + column : nullptr;
}

void TriangleBatch::prefetchBin(uint32_t tileX, uint32_t tileY) const {
  const uint32_t* bounds = boundsOf(tileX, tileY);
  if (bounds == nullptr) return;
  prefetchBytes(entries_ + bounds[0], 1);
  prefetchBytes(owners_ + bounds[0], 1);
}

void TriangleBatch::appendBin(uint32_t tileX, uint32_t tileY,
                              std::vector<BinEntries>& entries) const {
  const uint32_t* bounds = boundsOf(tileX, tileY);
  if (bounds == nullptr) return;
  for (uint32_t first = bounds[0], next = first; first < bounds[1]; first = next) {
    const uint32_t run = owners_[first];
    if (owners_[bounds[1] - 1] == run) next = bounds[1];
    while (next < bounds[1] && owners_[next] == run) ++next;
    entries.push_back({&runs_[run], {entries_ + first, entries_ + next}});
    prefetchBytes(&runs_[run], sizeof(TriangleRun));
  }
}

}  // namespace tandem::raster
