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

/// The word that fills a device's undefined memory. It is magenta as a colour, and different in
/// every byte from device to device.
constexpr uint32_t poisonWord(DeviceIndex device) {
  return 0xdec020e0U + number(device) * 0x01010101U;
}

constexpr bool isPoisonWord(uint32_t word) {
  const uint32_t device = (word - poisonWord(DeviceIndex{0})) & 0xffU;
  return device < maxDevices && word == poisonWord(DeviceIndex{device});
}

/// A missing instance belongs to no device. It borrows the pattern that is least often seen.
constexpr DeviceIndex missingInstance{maxDevices - 1};

/// A device's poison as a clear value. `format` has a single aspect.
VkClearValue poisonValue(VkFormat format, DeviceIndex device);

class Poison {
 public:
  /// Fills `target` with a device's poison. The pattern is aligned to addresses, so neighbouring
  /// fills join up.
  static void fill(std::span<std::byte> target, DeviceIndex device);
  /// Like `fill`, but a page takes up memory only once it is written, and is never a huge page.
  /// `target` lies in some `Mapping`.
  void fillOnDemand(std::span<std::byte> target, DeviceIndex device);

  /// Poisoned memory that stands in for every instance that was never allocated.
  Result<std::byte*> standIn(uint64_t bytes);
  /// Makes the stand-ins read as poison again.
  void dropStandInWrites();

 private:
  bool mapPattern(std::span<std::byte> pages, DeviceIndex device);

  std::recursive_mutex mutex_;
  std::array<MemoryFile, maxDevices> patterns_;
  /// The stand-ins, in growing sizes. Bindings still point to the smaller ones.
  std::vector<Mapping> standIns_;
};

}  // namespace tandem::group
