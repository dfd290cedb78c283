// Set-up triangles, sorted by the tiles that they may touch.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "rasterizer/pass_command.hpp"
#include "rasterizer/scheduling/scratch.hpp"

namespace tandem::raster {

/// Holds the varyings, triangles and bins between the two phases of a pass. Places in it are
/// 32-bit offsets.
class GeometryMemory {
 public:
  explicit GeometryMemory(ScratchPool& pool) : lease_{pool, capacityBytes} {}

  std::byte* data() const { return lease_.data(); }
  template <class T>
  T* at(uint32_t offset) const {
    return reinterpret_cast<T*>(data() + offset);
  }
  size_t usedBytes() const { return used_; }
  void clear() { used_ = 0; }

  /// One thread's bump allocator. Each allocation lies beyond all of its earlier ones.
  class Allocator {
   public:
    explicit Allocator(GeometryMemory& memory) : memory_{memory} {}

    uint32_t allocate(size_t bytes);
    /// Gives back what it has allocated from `offset` on, as far as that lies in one piece.
    void giveBackFrom(size_t offset) { next_ = std::max(offset, start_); }

   private:
    GeometryMemory& memory_;
    size_t start_ = 0;
    size_t next_ = 0;
    size_t end_ = 0;
  };

 private:
  static constexpr size_t capacityBytes = size_t{512} << 20;

  ScratchPool::Lease lease_;
  std::atomic<size_t> used_ = 0;
};

/// Triangles of one command that lie side by side. A clear is one triangle with only its bounds.
struct TriangleRun {
  const ClearCommand* clear = nullptr;
  /// Null for a clear.
  const DrawCommand* draw = nullptr;
  const jit::DrawContext* context = nullptr;
  uint32_t layer = 0;
  uint32_t begin = 0;
  uint32_t end = 0;
};

/// The triangles of some consecutive commands of a pass, which one thread has set up. Tiles read
/// batches in order, so threads never share a bin.
class TriangleBatch {
 public:
  void reserve(size_t runs) { runs_.reserve(runs); }
  void add(const TriangleRun& run) { runs_.push_back(run); }
  /// Comes once, after the last `add`.
  void sortIntoBins(const GeometryMemory& memory, GeometryMemory::Allocator& allocator);

  /// The offsets of a run's triangles that may touch a tile, in order.
  struct BinEntries {
    const TriangleRun* run;
    std::span<const uint32_t> triangles;
  };
  void prefetchBin(uint32_t tileX, uint32_t tileY) const;
  /// Appends, for each run that may touch the tile, the triangles that may.
  void appendBin(uint32_t tileX, uint32_t tileY, std::vector<BinEntries>& entries) const;

 private:
  /// Points to where the bin starts among the entries, and then where it ends. Null if there is
  /// none.
  const uint32_t* boundsOf(uint32_t tileX, uint32_t tileY) const;

  std::vector<TriangleRun> runs_;
  /// A bin serves a square of 2^shift tiles: more than one only to bound the memory that many
  /// large triangles take.
  uint32_t shift_ = 0;
  uint32_t firstColumn_ = 0;
  uint32_t firstRow_ = 0;
  uint32_t columns_ = 0;
  uint32_t rows_ = 0;
  uint32_t* starts_ = nullptr;
  uint32_t* entries_ = nullptr;
  /// The index in `runs_` of each entry.
  uint32_t* owners_ = nullptr;
};

}  // namespace tandem::raster
