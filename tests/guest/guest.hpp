// What the tests of the driver's manners in a program's process share.
#pragma once

#include <sys/resource.h>

#include <cstdint>
#include <string>

#include "tests/support/harness.hpp"

namespace tandem::test {

/// What the process holds of the system's.
struct Holdings {
  static Holdings now();

  int64_t threads = 0;
  int64_t descriptors = 0;
  int64_t mappedKibibytes = 0;
  int64_t residentKibibytes = 0;
};

/// A sanitizer holds on to freed memory, and needs more address space than any limit allows.
bool isSanitized();

/// Lowers one of the process's limits for the length of a scope.
class ScopedLimit {
 public:
  ScopedLimit(int resource, uint64_t most);
  ~ScopedLimit();
  ScopedLimit(const ScopedLimit&) = delete;
  ScopedLimit& operator=(const ScopedLimit&) = delete;

 private:
  int resource_;
  rlimit before_{};
};

/// Lets the process map only so much more.
ScopedLimit memoryCap(uint64_t mebibytes);

/// Runs a hidden test case of this program in a process of its own, which must end well and with
/// no word from the driver. Returns what it wrote.
std::string runApart(const std::string& testCase, const Variables& variables = {});

/// Draws and dispatches on every device, and says whether all results are right. It makes no
/// assertion, so any thread may call it.
bool works(Context& context);

}  // namespace tandem::test
