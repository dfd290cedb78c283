// A range of bytes of a resource or of an allocation.
#pragma once

#include <cstdint>

namespace tandem::group {

/// Vector code may load, and then ignore, this much beyond the end of a resource.
constexpr uint64_t overreadBytes = 256;

struct ByteRange {
  uint64_t offset = 0;
  uint64_t bytes = 0;

  uint64_t end() const { return offset + bytes; }
};

}  // namespace tandem::group
