// `tandem cts`: runs the Khronos conformance tests and reports on them.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "tools/cts/cases.hpp"

namespace tandem::cts {

struct Options {
  std::string deqp;
  std::vector<std::string> patterns;
  std::string caseFile;
  /// 0 takes every case.
  uint32_t sampleSize = 0;
  uint32_t seed = 1;
  Shard shard;
  /// The manifest of a driver other than Tandem.
  std::string otherDriver;
  /// Empty: Tandem's own list, or none for another driver.
  std::string expectedFailures;
  /// Empty: cts-results, with a folder in it for each shard.
  std::string output;
  /// 0 stands for the cores that the process may use.
  uint32_t jobs = 0;
  double timeoutSeconds = 60;
  bool restart = false;
  bool listOnly = false;
  /// If there are any, their results are joined and nothing runs.
  std::vector<std::string> shardFolders;
};

/// Returns the command's exit status.
int run(const Options& options);

}  // namespace tandem::cts
