// What the queues of a logical device share while it is checked or traced.
#pragma once

#include <atomic>
#include <memory>

#include "checker/ordering/happens_before.hpp"
#include "checker/report/hazard_list.hpp"
#include "checker/report/trace.hpp"
#include "checker/rules/hazard_detector.hpp"

namespace tandem::group::check {

struct Checker {
  explicit Checker(Group& group);

  /// False where there is only a report to write.
  bool judges;
  HappensBefore order;
  StringTable names;
  HazardDetector judge;
  /// Null without a report.
  std::unique_ptr<Trace> trace;
  std::atomic<uint32_t> queues = 0;
};

}  // namespace tandem::group::check
