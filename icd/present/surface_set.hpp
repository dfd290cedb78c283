// The surfaces that an instance has made. The loader also passes on surfaces that it or another
// driver made, and those are no objects of ours.
#pragma once

#include <mutex>
#include <set>

#include "icd/handles.hpp"

namespace tandem::icd {

/// Any thread may use it.
class SurfaceSet {
 public:
  void add(const SurfaceKHR* surface) {
    const std::lock_guard lock{mutex_};
    surfaces_.insert(surface);
  }
  void remove(const SurfaceKHR* surface) {
    const std::lock_guard lock{mutex_};
    surfaces_.erase(surface);
  }
  bool contains(const SurfaceKHR* surface) const {
    const std::lock_guard lock{mutex_};
    return surfaces_.contains(surface);
  }

 private:
  mutable std::mutex mutex_;
  std::set<const SurfaceKHR*> surfaces_;
};

}  // namespace tandem::icd
