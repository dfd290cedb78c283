// Failures that travel as values: a Vulkan result code with the cause in words.
#pragma once

#include <vulkan/vulkan_core.h>

#include <concepts>
#include <optional>
#include <string>
#include <utility>
#include <variant>

namespace tandem {

struct Error {
  VkResult code = VK_ERROR_UNKNOWN;
  /// One line for the user. Empty where the code says it all.
  std::string message;
};

template <class T>
class [[nodiscard]] Result {
 public:
  template <std::convertible_to<T> From = T>
  Result(From&& value) : state_{std::in_place_index<0>, std::forward<From>(value)} {}
  Result(Error error) : state_{std::in_place_index<1>, std::move(error)} {}

  explicit operator bool() const { return state_.index() == 0; }
  T& operator*() { return std::get<0>(state_); }
  const T& operator*() const { return std::get<0>(state_); }
  T* operator->() { return &**this; }
  const T* operator->() const { return &**this; }
  const Error& error() const { return std::get<1>(state_); }

 private:
  std::variant<T, Error> state_;
};

template <>
class [[nodiscard]] Result<void> {
 public:
  Result() = default;
  Result(Error error) : error_{std::move(error)} {}

  explicit operator bool() const { return error_.code == VK_SUCCESS; }
  const Error& error() const { return error_; }

 private:
  Error error_{.code = VK_SUCCESS};
};

}  // namespace tandem
