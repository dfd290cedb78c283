#include "rasterizer/scheduling/scratch.hpp"

#include <algorithm>
#include <bit>

#include "platform/cpu.hpp"

namespace tandem::raster {
namespace {

/// Most requests fit this, and so share the same warm pages.
constexpr size_t leastBytes = size_t{8} << 20;
/// Light work stays below this, where a huge page would be mostly waste.
constexpr size_t smallPagedBytes = size_t{2} << 20;

}  // namespace

std::shared_ptr<ScratchPool> ScratchPool::shared() {
  static std::mutex mutex;
  static std::weak_ptr<ScratchPool> current;
  const std::scoped_lock lock{mutex};
  std::shared_ptr<ScratchPool> pool = current.lock();
  if (!pool) current = pool = std::make_shared<ScratchPool>();
  return pool;
}

ScratchPool::Lease::Lease(ScratchPool& pool, size_t bytes) : pool_{pool} {
  bytes = std::bit_ceil(std::max(bytes, leastBytes));
  const std::scoped_lock lock{pool.mutex_};
  const auto lastFree = [&](bool anywhere) {
    return std::find_if(
        pool.free_.rbegin(), pool.free_.rend(), [&, core = currentCore()](const auto& scratch) {
          return scratch->mapping.size() == bytes && (anywhere || scratch->core == core);
        });
  };
  auto found = lastFree(false);
  if (found == pool.free_.rend()) found = lastFree(true);
  if (found != pool.free_.rend()) {
    scratch_ = std::move(*found);
    pool.free_.erase(std::next(found).base());
    return;
  }
  // So that giving it back cannot fail.
  pool.free_.reserve(++pool.made_);
  scratch_ = std::make_unique<Scratch>(Scratch{Mapping::require(bytes)});
  scratch_->mapping.useHugePagesFrom(smallPagedBytes);
}

ScratchPool::Lease::~Lease() {
  const std::scoped_lock lock{pool_.mutex_};
  scratch_->core = currentCore();
  pool_.free_.push_back(std::move(scratch_));
}

}  // namespace tandem::raster
