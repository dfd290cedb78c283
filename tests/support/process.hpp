// The test process's environment and output streams, changed for the length of a scope.
#pragma once

#include <cstdint>
#include <cstdio>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace tandem::test {

/// Names and values, such as {{"TANDEM_LANES", "8"}}.
using Variables = std::vector<std::pair<std::string, std::string>>;

class ScopedEnvironment {
 public:
  explicit ScopedEnvironment(const Variables& variables);
  ~ScopedEnvironment();
  ScopedEnvironment(const ScopedEnvironment&) = delete;
  ScopedEnvironment& operator=(const ScopedEnvironment&) = delete;

 private:
  std::vector<std::pair<std::string, std::optional<std::string>>> previous_;
};

/// Collects what any part of the process writes to `stdout` or `stderr`.
class StreamCapture {
 public:
  explicit StreamCapture(std::FILE* stream = stderr);
  ~StreamCapture();
  StreamCapture(const StreamCapture&) = delete;
  StreamCapture& operator=(const StreamCapture&) = delete;

  /// All that was written to the stream since the capture began.
  std::string text() const;

 private:
  std::FILE* stream_;
  int original_;
  int file_;
};

/// The seeds of a property test: `usualCount` of them from 0 on, unless the environment variables
/// TEST_SEEDS and TEST_FIRST_SEED say otherwise.
std::vector<uint64_t> chosenSeeds(uint64_t usualCount);

/// Makes the loader find the driver of this build tree alone, unless the environment already
/// names drivers. `Context` does this itself.
void selectDriver();

}  // namespace tandem::test
