// The extensions of api.txt, and those that a program has enabled.
#pragma once

#include <vulkan/vulkan_core.h>

#include <bitset>
#include <cstdint>
#include <span>

#include "base/result.hpp"
#include "icd/extension_names.hpp"

namespace tandem::icd {

/// What an entry point or an extension belongs to.
enum class Level : uint8_t { global, instance, physicalDevice, device };

struct ExtensionInfo {
  Extension extension;
  Level level;
  const char* name;
  uint32_t revision;
};

std::span<const ExtensionInfo> offeredExtensions();

class ExtensionSet {
 public:
  bool has(Extension extension) const {
    return extension == Extension::core || enabled_[static_cast<size_t>(extension)];
  }
  Result<void> enable(Level level, std::span<const char* const> names);

 private:
  std::bitset<extensionCount> enabled_;
};

}  // namespace tandem::icd
