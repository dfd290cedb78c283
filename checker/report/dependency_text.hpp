// Dependencies in words, for the trace.
#pragma once

#include <span>
#include <string>

#include "devgroup/sync/dependency.hpp"

namespace tandem::group {
class Group;
}

namespace tandem::check {

/// One clause for each entry, with Vulkan's numeric values, such as `stages 0x1000 accesses 0x1000
/// to stages 0x800 accesses 0x20, buffer "lights" bytes 0 to 255`.
std::string describeDependencies(group::Group& group,
                                 std::span<const group::Dependency> dependencies);

}  // namespace tandem::check
