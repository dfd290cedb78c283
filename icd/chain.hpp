// Lookups in pNext chains. Searching a chain that cannot hold the structure does not compile.
#pragma once

#include <vulkan/vulkan_core.h>

#include <type_traits>

#include "icd/structures.hpp"

namespace tandem::icd {

/// Null if it is not there. The result is const where the chain is.
template <class Wanted, class Head>
  requires extends<Wanted, Head>
auto* chained(const Head& head) {
  using Found =
      std::conditional_t<std::is_same_v<decltype(head.pNext), void*>, Wanted, const Wanted>;
  auto* link = head.pNext;
  while (link != nullptr) {
    const auto* header = static_cast<const VkBaseOutStructure*>(link);
    if (header->sType == structureType<Wanted>) break;
    link = header->pNext;
  }
  return static_cast<Found*>(link);
}

}  // namespace tandem::icd
