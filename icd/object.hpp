// What all Vulkan objects share, and how they are made.
//
// An entry point is a plain function beside its object. Its declaration is generated from the
// registry into icd/entry_points.hpp, with the glue that calls it:
//  - a handle arrives as a reference, or as a pointer where it may be null;
//  - a count and its array arrive as a span, or as an `OutArray` where the driver fills it;
//  - a function that creates one object returns `Result<Owned<T>>`; destroying needs no function;
//  - other failures are a `Result<void>`, or a VkResult where there are several ways to succeed;
//  - an error's message goes to stderr, and an exception becomes an error code;
//  - a handle of another logical device is reported, and mostly ends the call (icd/call_scope.hpp).
#pragma once

#include <vulkan/vulkan_core.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include "base/result.hpp"
#include "devgroup/diagnostics/reporter.hpp"
#include "icd/call_scope.hpp"
#include "icd/handles.hpp"

namespace tandem::icd {

class Object;

struct Destroyer {
  void operator()(Object* object) const noexcept;
  /// This form needs no more than a declaration of `T`.
  template <class T>
  void operator()(T* object) const noexcept {
    (*this)(reinterpret_cast<Object*>(object));
  }
};

template <class T>
using Owned = std::unique_ptr<T, Destroyer>;

/// The program's allocation callbacks, or the C++ heap where it gave none. Each object inherits its
/// parent's, and with them the logical device that it belongs to.
class HostAllocator {
 public:
  HostAllocator() = default;
  /// `callbacks` may be null.
  HostAllocator(const VkAllocationCallbacks* callbacks, const HostAllocator& fallback)
      : callbacks_{callbacks != nullptr ? *callbacks : fallback.callbacks_},
        device_{fallback.device_} {}

  /// Null above a logical device.
  Device* device() const { return device_; }

  /// Creates an object. Throws std::bad_alloc.
  template <class T, class... Arguments>
  Owned<T> make(Arguments&&... arguments) const;

 private:
  friend struct Destroyer;

  void* allocate(size_t bytes, VkObjectType type) const;
  void free(void* memory) const;

  VkAllocationCallbacks callbacks_{};
  Device* device_ = nullptr;
};

/// The only base of every class that a handle stands for. A handle is the object's address.
class Object {
 public:
  Object(const Object&) = delete;
  Object& operator=(const Object&) = delete;

  /// The allocator that the object was made with. It is set once the constructor has returned.
  const HostAllocator& host() const { return host_; }
  const DebugObjectInfo& debugInfo() const { return debugInfo_; }
  DebugObjectInfo& debugInfo() { return debugInfo_; }
  /// The serial number of each private data slot that has a value here, and that value.
  std::vector<std::pair<uint64_t, uint64_t>>& privateData() { return privateData_; }

 protected:
  Object() = default;
  ~Object() = default;

 private:
  friend class HostAllocator;
  friend struct Destroyer;

  /// The loader checks for this value at the start of a dispatchable object, then overwrites it.
  [[maybe_unused]] uintptr_t loaderData_ = 0x01cdc0de;
  void (*destruct_)(Object*) = nullptr;
  HostAllocator host_;
  DebugObjectInfo debugInfo_;
  std::vector<std::pair<uint64_t, uint64_t>> privateData_;
};

template <class T, class... Arguments>
Owned<T> HostAllocator::make(Arguments&&... arguments) const {
  static_assert(!std::is_polymorphic_v<T>, "a table of virtual functions would displace Object");
  static_assert(alignof(T) <= alignof(std::max_align_t));
  const auto release = [this](void* memory) { free(memory); };
  std::unique_ptr<void, decltype(release)> memory{allocate(sizeof(T), ObjectTraits<T>::type),
                                                  release};
  Owned<T> made{new (memory.get()) T(std::forward<Arguments>(arguments)...)};
  Object& object = *made;
  object.destruct_ = [](Object* self) { static_cast<T*>(self)->~T(); };
  object.host_ = *this;
  if constexpr (std::is_same_v<T, Device>) object.host_.device_ = made.get();
  object.debugInfo_.type = ObjectTraits<T>::type;
  object.debugInfo_.kind = ObjectTraits<T>::kind;
  object.debugInfo_.handle = reinterpret_cast<uintptr_t>(memory.release());
  return made;
}

/// For a handle that `fromHandle` has accepted before, or that may belong to any logical device.
template <class Handle>
auto* fromCheckedHandle(Handle handle) {
  return reinterpret_cast<typename HandleTraits<Handle>::Type*>(handle);
}

/// Reports a handle that belongs to another logical device than the current call's, and returns
/// false unless its object works on any.
template <class Handle>
bool isUsable(Handle handle) {
  constexpr VkObjectType type = ObjectTraits<typename HandleTraits<Handle>::Type>::type;
  if constexpr (std::ranges::count(deviceChildTypes, type) != 0) {
    if (CallScope::isNeeded() && handle != VK_NULL_HANDLE) [[unlikely]]
      return CallScope::checkOwner(*reinterpret_cast<const Object*>(handle));
  }
  return true;
}

/// Null for a null handle. Throws `ForeignHandle` for one that is not usable.
template <class Handle>
auto* fromHandle(Handle handle) {
  if (!isUsable(handle)) CallScope::refuse();
  return fromCheckedHandle(handle);
}

/// Null for a handle that is not usable, too.
template <class Handle>
auto* fromHandleOrNull(Handle handle) {
  return isUsable(handle) ? fromCheckedHandle(handle) : nullptr;
}

/// For handles that a call only stores, or must not look at before it holds a lock.
template <class Handle>
void checkHandles(std::span<const Handle> handles) {
  for (Handle handle : handles) fromHandle(handle);
}

template <class T>
auto toHandle(T* object) {
  return reinterpret_cast<typename ObjectTraits<T>::Handle>(object);
}

/// Logs the error's message, if it has one, and returns its code.
VkResult logged(const Error& error);

/// Gives a new object to the program.
template <class T>
VkResult handOver(Result<Owned<T>> made, typename ObjectTraits<T>::Handle* handle) {
  *handle = made ? toHandle(made->release()) : VK_NULL_HANDLE;
  return made ? VK_SUCCESS : logged(made.error());
}

/// The two-call idiom: the program asks for the count, then for at most that many elements.
template <class T>
class OutArray {
 public:
  OutArray(uint32_t* count, T* elements) : count_{count}, elements_{elements} {}

  /// Calls `write(element, index)` for those of `available` elements that there is room for.
  template <class Write>
  VkResult fill(size_t available, const Write& write) const {
    const auto total = static_cast<uint32_t>(available);
    *count_ = elements_ == nullptr ? total : std::min(*count_, total);
    for (uint32_t index = 0; elements_ != nullptr && index < *count_; ++index)
      write(elements_[index], index);
    return *count_ < total ? VK_INCOMPLETE : VK_SUCCESS;
  }

  VkResult assign(std::span<const T> values) const {
    return fill(values.size(), [&](T& element, uint32_t index) { element = values[index]; });
  }

 private:
  uint32_t* count_;
  T* elements_;
};

}  // namespace tandem::icd
