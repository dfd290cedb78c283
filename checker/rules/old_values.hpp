// The values that bytes had before the current commands wrote them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <vector>

namespace tandem::check {

class OldValues {
 public:
  /// Past a limit, nothing more is kept.
  void keep(std::span<const std::byte> bytes) {
    constexpr size_t mostBytes = size_t{16} << 20;
    if (values_.size() + bytes.size() > mostBytes) return;
    ranges_.push_back(bytes);
    values_.insert(values_.end(), bytes.begin(), bytes.end());
  }

  /// Whether the bytes hold the values that were last kept of them.
  bool areUnchanged(std::span<const std::byte> bytes) const {
    const auto begin = reinterpret_cast<uintptr_t>(bytes.data());
    size_t compared = 0;
    size_t position = values_.size();
    for (auto kept = ranges_.rbegin(); kept != ranges_.rend() && compared < bytes.size(); ++kept) {
      position -= kept->size();
      const auto start = reinterpret_cast<uintptr_t>(kept->data());
      const uintptr_t first = std::max(begin, start);
      const uintptr_t end = std::min(begin + bytes.size(), start + kept->size());
      if (first >= end) continue;
      if (std::memcmp(&bytes[first - begin], &values_[position + (first - start)], end - first) !=
          0)
        return false;
      compared += end - first;
    }
    return compared >= bytes.size();
  }

  void clear() {
    ranges_.clear();
    values_.clear();
  }

 private:
  std::vector<std::span<const std::byte>> ranges_;
  std::vector<std::byte> values_;
};

}  // namespace tandem::check
