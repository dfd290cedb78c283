#include "checker/report/dependency_text.hpp"

#include <fmt/format.h>

#include <vector>

#include "devgroup/group.hpp"

namespace tandem::check {
namespace {

std::string describeRange(const group::Dependency& dependency) {
  const auto [aspects, level, levels, layer, layers] = dependency.subresources;
  if (aspects == 0) {
    const uint64_t first = offsetOf(dependency.resource);
    return fmt::format("bytes {} to {}", first, first + dependency.bytes - 1);
  }
  return fmt::format("aspects {:#x} levels {} to {} layers {} to {}", aspects, level,
                     level + levels - 1, layer, layer + layers - 1);
}

std::string describeEntry(group::Group& group, const group::Dependency& dependency) {
  std::string text = fmt::format("stages {:#x} accesses {:#x} to stages {:#x} accesses {:#x}",
                                 dependency.source.stages, dependency.source.accesses,
                                 dependency.destination.stages, dependency.destination.accesses);
  if (dependency.flags != 0) text += fmt::format(", flags {:#x}", dependency.flags);
  if (const DebugObjectInfo* resource =
          group.addresses().resourceAt(dependency.resource).resource) {
    text +=
        fmt::format(", {} {}", group::describe(resource->kind, group.reporter().nameOf(*resource)),
                    describeRange(dependency));
  }
  if (dependency.changesLayout()) {
    text += fmt::format(", layout {} to {}", static_cast<int>(dependency.oldLayout),
                        static_cast<int>(dependency.newLayout));
  }
  if (dependency.transfersOwnership()) {
    text += fmt::format(", queue family {} to {}", dependency.sourceQueueFamily,
                        dependency.destinationQueueFamily);
  }
  return text;
}

}  // namespace

std::string describeDependencies(group::Group& group,
                                 std::span<const group::Dependency> dependencies) {
  std::vector<std::string> clauses;
  for (const group::Dependency& dependency : dependencies)
    clauses.push_back(describeEntry(group, dependency));
  return fmt::to_string(fmt::join(clauses, "; "));
}

}  // namespace tandem::check
