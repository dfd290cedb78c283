// A value or the reason why there is none, like C++23's std::expected.
#pragma once

#include <concepts>
#include <optional>
#include <utility>
#include <variant>

namespace tandem {

template <class T, class Failure>
class [[nodiscard]] Expected {
 public:
  template <std::convertible_to<T> From = T>
  Expected(From&& value) : state_{std::in_place_index<0>, std::forward<From>(value)} {}
  Expected(Failure failure) : state_{std::in_place_index<1>, std::move(failure)} {}

  explicit operator bool() const { return state_.index() == 0; }
  T& operator*() { return std::get<0>(state_); }
  const T& operator*() const { return std::get<0>(state_); }
  T* operator->() { return &**this; }
  const T* operator->() const { return &**this; }
  const Failure& error() const { return std::get<1>(state_); }

 private:
  std::variant<T, Failure> state_;
};

template <class Failure>
class [[nodiscard]] Expected<void, Failure> {
 public:
  Expected() = default;
  Expected(Failure failure) : failure_{std::move(failure)} {}

  explicit operator bool() const { return !failure_; }
  const Failure& error() const { return failure_.value(); }

 private:
  std::optional<Failure> failure_;
};

}  // namespace tandem
