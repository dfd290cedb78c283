#include "rasterizer/scheduling/scratch.hpp"

#include <sched.h>
#include <sys/mman.h>

#include <algorithm>
#include <bit>
#include <new>

namespace tandem::raster {
namespace {

/// Most requests fit this, and so share the same warm pages.
constexpr size_t leastBytes = size_t{8} << 20;
/// Light work stays below this, where a huge page would be mostly waste.
constexpr size_t smallPagedBytes = size_t{2} << 20;

}  // namespace

Scratch::Scratch(size_t bytes) : bytes_{bytes} {
  void* mapped = mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (mapped == MAP_FAILED) throw std::bad_alloc{};
  data_ = static_cast<std::byte*>(mapped);
  madvise(data_, smallPagedBytes, MADV_NOHUGEPAGE);
  madvise(data_ + smallPagedBytes, bytes - smallPagedBytes, MADV_HUGEPAGE);
}

Scratch::~Scratch() { munmap(data_, bytes_); }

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
    return std::find_if(pool.free_.rbegin(), pool.free_.rend(),
                        [&, core = sched_getcpu()](const auto& scratch) {
                          return scratch->bytes() == bytes && (anywhere || scratch->core == core);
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
  scratch_ = std::make_unique<Scratch>(bytes);
}

ScratchPool::Lease::~Lease() {
  const std::scoped_lock lock{pool_.mutex_};
  scratch_->core = sched_getcpu();
  pool_.free_.push_back(std::move(scratch_));
}

}  // namespace tandem::raster
