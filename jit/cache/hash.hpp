// The 128-bit hashes that serve as cache keys for shaders and routines.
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
/// A hash of the driver's build ID. Every key includes it, so that no build runs another's code.
const Hash& buildIdentity();

/// A type without padding, so that equal values have equal bytes.
template <class T>
concept Hashable = std::has_unique_object_representations_v<T>;

/// Collects the parts of a key.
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
