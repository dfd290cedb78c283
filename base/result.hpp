// Failures that travel as values: a Vulkan result code with the cause in words.
#pragma once

#include <vulkan/vulkan_core.h>

#include <concepts>
#include <optional>
#include <string>
#include <utility>

#include "platform/errors.hpp"

namespace tandem {

struct Error {
  VkResult code = VK_ERROR_UNKNOWN;
  /// One line for the user. Empty where the code says it all.
  std::string message;
};

/// Device memory is the system's memory here, so a lack of either is VK_ERROR_OUT_OF_DEVICE_MEMORY.
inline Error toError(const SystemError& failure) {
  switch (failure.kind) {
    case SystemError::Kind::outOfDescriptors: return {VK_ERROR_TOO_MANY_OBJECTS, failure.message};
    case SystemError::Kind::badDescriptor:
      return {VK_ERROR_INVALID_EXTERNAL_HANDLE, failure.message};
    default: return {VK_ERROR_OUT_OF_DEVICE_MEMORY, failure.message};
  }
}

/// What a call that can fail returns. An entry point logs the error's message and returns its code.
template <class T>
class [[nodiscard]] Result : public Expected<T, Error> {
 public:
  using Expected<T, Error>::Expected;
  Result(const SystemError& failure) : Expected<T, Error>{toError(failure)} {}
  Result(SystemResult<T> result)
      : Expected<T, Error>{result ? Expected<T, Error>{std::move(*result)}
                                  : toError(result.error())} {}
};

/// An `Error` whose code is VK_SUCCESS makes a successful result.
template <>
class [[nodiscard]] Result<void> {
 public:
  Result() = default;
  Result(Error error) : error_{std::move(error)} {}
  Result(const SystemError& failure) : error_{toError(failure)} {}
  Result(const SystemResult<void>& result) {
    if (!result) error_ = toError(result.error());
  }

  explicit operator bool() const { return error_.code == VK_SUCCESS; }
  const Error& error() const { return error_; }

 private:
  Error error_{.code = VK_SUCCESS};
};

}  // namespace tandem
