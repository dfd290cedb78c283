// Runs cases in several deqp-vk processes at once, whatever the cases do to them.
#pragma once

#include <filesystem>
#include <functional>
#include <span>
#include <string>

#include "tools/cts/results.hpp"

namespace tandem::cts {

struct BatchOptions {
  std::filesystem::path deqp;
  uint32_t jobs = 1;
  double timeoutSeconds = 60;
};

/// Gives each case an outcome in the journal. Cases stay without one if `goOn`, which is asked
/// several times a second, says no, or if deqp-vk cannot get as far as running them.
void runBatches(std::span<const std::string> cases, const BatchOptions& options, Journal& journal,
                const std::function<bool()>& goOn);

}  // namespace tandem::cts
