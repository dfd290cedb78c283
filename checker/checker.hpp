// What the queues of a logical device share while it is checked or traced.
#pragma once

#include <atomic>
#include <memory>

#include "checker/report/faults.hpp"
#include "checker/rules/hazard_detector.hpp"
#include "checker/ordering/happens_before.hpp"
#include "checker/report/trace.hpp"

namespace tandem::group::check {

struct Checker {
  explicit Checker(Group& group);

  /// False where there is only a report to write.
  bool judges;
  Order order;
  Sites sites;
  Judge judge;
  /// Null without a report.
  std::unique_ptr<Trace> trace;
  std::atomic<uint32_t> queues = 0;
};

}  // namespace tandem::group::check
