// Applies the entries of a barrier, or of a wait for events, to a thread's clocks and to shadow
// memory. Layout transitions and ownership transfers are checked as writes.
#pragma once

#include <span>

#include "checker/rules/hazard_detector.hpp"
#include "devgroup/sync/dependency.hpp"

namespace tandem::check {

/// `own` are the points that the first scopes reach back from: the thread's present one, or those
/// of the events. `peers` are those of the other devices at a barrier that spans them. `site` is
/// needed only if an entry accesses memory, and the detector has then begun the command.
void applyDependencies(HazardDetector& detector, ThreadClocks& clocks,
                       std::span<const ThreadPoint* const> own, std::span<const ThreadPoint> peers,
                       std::span<const group::Dependency> dependencies, CommandSite site);

}  // namespace tandem::check
