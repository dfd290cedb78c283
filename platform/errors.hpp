// How the platform layer reports failure.
#pragma once

#include <cerrno>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <system_error>

#include "platform/expected.hpp"

namespace tandem {

/// A system call that failed.
struct SystemError {
  enum class Kind : uint8_t { outOfMemory, outOfDescriptors, badDescriptor };

  Kind kind;
  /// One line for the user.
  std::string message;
};

template <class T>
using SystemResult = Expected<T, SystemError>;

/// Thrown where work passes a limit other than that of memory. `what()` names the limit.
class LimitExceeded : public std::runtime_error {
 public:
  using runtime_error::runtime_error;
};

/// The calling thread's `errno`, in words.
inline std::string errnoText() { return std::generic_category().message(errno); }

}  // namespace tandem
