// Holds results against the expected failures, for people and for CI.
#pragma once

#include <filesystem>
#include <string>

#include "tools/cts/results.hpp"

namespace tandem::cts {

/// Each entry is a case or a pattern, followed by its cause.
Patterns readExpectedFailures(const std::string& path);

/// Prints the summary, and writes summary.txt, unexpected.txt and junit.xml. True if every case
/// ran and nothing failed but what was expected to. No crash or time-out is ever expected.
bool report(const Results& results, const Patterns& expected, const std::filesystem::path& folder);

}  // namespace tandem::cts
