// What command pools and descriptor pools have in common.
#pragma once

#include <span>
#include <unordered_map>

#include "icd/object.hpp"

namespace tandem::icd {

/// Owns objects that the program may also free one by one.
template <class T>
class Pool {
 public:
  using Handle = typename ObjectTraits<T>::Handle;

  size_t size() const { return members_.size(); }
  void clear() { members_.clear(); }

  /// Fills `handles` with what `make(index)` returns. If that throws, all of them become null.
  template <class Make>
  void allocate(std::span<Handle> handles, const Make& make) {
    std::ranges::fill(handles, VK_NULL_HANDLE);
    try {
      for (size_t index = 0; index < handles.size(); ++index) {
        Owned<T> member = make(index);
        Handle handle = toHandle(member.get());
        members_.emplace(handle, std::move(member));
        handles[index] = handle;
      }
    } catch (...) {
      free(handles);
      std::ranges::fill(handles, VK_NULL_HANDLE);
      throw;
    }
  }

  /// Null handles are ignored.
  void free(std::span<const Handle> handles) {
    for (Handle handle : handles) members_.erase(handle);
  }

  template <class Visit>
  void forEach(const Visit& visit) {
    for (const auto& [handle, member] : members_) visit(*member);
  }

 private:
  std::unordered_map<Handle, Owned<T>> members_;
};

}  // namespace tandem::icd
