// What the entry points that are generated from the registry (icd/glue.cpp) are built from.
#pragma once

#include <vulkan/vulkan_core.h>

#include <span>
#include <string_view>

#include "base/result.hpp"
#include "icd/loader/extensions.hpp"
#include "icd/object.hpp"

namespace tandem::icd {

struct EntryPoint {
  std::string_view name;
  PFN_vkVoidFunction function;
  Level level;
  Extension extension;
};

/// All entry points, sorted by name. A name has a row for each version or extension that brings it.
std::span<const EntryPoint> entryPoints();

/// The code for the exception that is being handled.
VkResult currentFailure() noexcept;

/// Makes vkEndCommandBuffer return `code`.
void failRecording(CommandBuffer& commands, VkResult code) noexcept;

template <class Handle>
Object* objectOf(Handle handle) {
  return reinterpret_cast<Object*>(handle);
}

/// Whether any handle that is not null belongs to another logical device than `commands`.
template <class... Handles>
bool anyIsForeign(VkCommandBuffer commands, Handles... handles) {
  const auto deviceOf = [](auto handle) { return objectOf(handle)->host().device(); };
  return CallScope::isNeeded() &&
         ((handles != VK_NULL_HANDLE && deviceOf(handles) != deviceOf(commands)) || ...);
}

inline VkResult codeOf(const Result<void>& result) {
  return result ? VK_SUCCESS : logged(result.error());
}

}  // namespace tandem::icd
