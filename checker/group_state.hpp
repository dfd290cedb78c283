// What the checker knows of one logical device. All of that device's queue recorders share it.
#pragma once

#include <memory>

#include "checker/ordering/happens_before.hpp"
#include "checker/report/trace.hpp"
#include "checker/rules/hazard_detector.hpp"

namespace tandem::check {

struct GroupState {
  group::Group& group;
  /// False where there is only a trace to write.
  bool detectsHazards;
  StringTable& strings;
  HappensBefore happensBefore;
  HazardDetector detector;
  /// Null without a report.
  std::unique_ptr<Trace> trace;
};

}  // namespace tandem::check
