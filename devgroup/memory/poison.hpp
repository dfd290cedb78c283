// The patterns that stand for undefined contents, so that a missing transfer shows.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <span>
#include <vector>

#include "base/result.hpp"
#include "devgroup/mask.hpp"
#include "platform/mapping.hpp"
#include "platform/memory_file.hpp"

namespace tandem::group {

/// Magenta as a colour, and different in every byte from device to device.
constexpr uint32_t poisonWord(DeviceIndex device) {
  return 0xdec020e0U + number(device) * 0x01010101U;
}

/// A missing instance belongs to no device. It borrows the pattern that is least often seen.
constexpr DeviceIndex missingInstance{maxDevices - 1};

/// The same as a clear value. `format` has a single aspect.
VkClearValue poisonValue(VkFormat format, DeviceIndex device);

class Poison {
 public:
  /// The pattern is aligned to addresses, so neighbouring fills join up.
  static void fill(std::span<std::byte> target, DeviceIndex device);
  /// The same, but a page takes up memory only once it is written, and is never a huge page.
  /// `target` lies in some `Mapping`.
  void fillOnDemand(std::span<std::byte> target, DeviceIndex device);

  /// Poisoned memory that stands in for every instance that was never allocated.
  Result<std::byte*> standIn(uint64_t bytes);
  void dropStandInWrites();

 private:
  bool mapPattern(std::span<std::byte> pages, DeviceIndex device);

  std::recursive_mutex mutex_;
  std::array<MemoryFile, maxDevices> patterns_;
  /// In growing sizes. Bindings still point to the smaller ones.
  std::vector<Mapping> standIns_;
};

}  // namespace tandem::group
