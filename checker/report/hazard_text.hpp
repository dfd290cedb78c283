// Hazards in words.
#pragma once

#include <string>

#include "checker/report/hazard.hpp"

namespace tandem::check {

const char* idOf(const Hazard& hazard);
bool isWarning(const Hazard& hazard);
/// Whether the other access is another logical device's.
bool crossesLogicalDevices(const Hazard& hazard);
/// Such as "reads".
const char* verbOf(AccessKind kind);
/// The cause and the cure. `place` names the bytes or texels.
std::string describe(const Hazard& hazard, const std::string& place, StringTable& strings);

}  // namespace tandem::check
