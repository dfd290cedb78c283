// Working memory. All devices of the process draw on one pool, so that what is kept grows with the
// work that runs at once and not with the number of devices.
#pragma once

#include <cstddef>
#include <memory>
#include <mutex>
#include <vector>

#include "platform/mapping.hpp"

namespace tandem::raster {

/// One block of the pool. Its pages cost nothing until they are touched, and hold whatever their
/// last user left.
struct Scratch {
  Mapping mapping;
  /// The core that used it last, and in whose cache it may still be.
  int core = -1;
};

class ScratchPool {
 public:
  /// The process's pool. It lives for as long as any `WorkerPool` does.
  static std::shared_ptr<ScratchPool> shared();

  /// Borrows a block of at least `bytes` for as long as it lives. Throws std::bad_alloc.
  class Lease {
   public:
    Lease(ScratchPool& pool, size_t bytes);
    ~Lease();
    Lease(const Lease&) = delete;
    Lease& operator=(const Lease&) = delete;

    std::byte* data() const { return scratch_->mapping.data(); }
    /// The block as a structure of plain arrays, which need no initialising.
    template <class Plain>
    Plain& as() const {
      return *reinterpret_cast<Plain*>(data());
    }

   private:
    ScratchPool& pool_;
    std::unique_ptr<Scratch> scratch_;
  };

 private:
  std::mutex mutex_;
  std::vector<std::unique_ptr<Scratch>> free_;
  size_t made_ = 0;
};

}  // namespace tandem::raster
