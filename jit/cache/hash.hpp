// Identifies shaders and routines by what went into them.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>

namespace tandem::jit {

using Hash = std::array<uint64_t, 2>;

Hash hashOf(std::string_view bytes);
/// Differs between any two builds of the driver, so that neither runs the other's code.
const Hash& buildIdentity();

/// A type whose bytes say all about its value: it has no padding.
template <class T>
concept Hashable = std::has_unique_object_representations_v<T>;

class Hasher {
 public:
  template <Hashable... Parts>
  Hasher& add(const Parts&... parts) {
    (bytes_.append(reinterpret_cast<const char*>(&parts), sizeof parts), ...);
    return *this;
  }

  template <Hashable Element>
  Hasher& addAll(std::span<const Element> elements) {
    add(elements.size());
    if (!elements.empty())
      bytes_.append(reinterpret_cast<const char*>(elements.data()), elements.size_bytes());
    return *this;
  }

  Hash hash() const { return hashOf(bytes_); }

 private:
  std::string bytes_;
};

}  // namespace tandem::jit
