// Machine code, and the way to make it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>

#include "jit/backend/value.hpp"

namespace tandem::jit {

/// Owns the pages of one compiled function.
class Routine {
 public:
  /// Links what `compile` has made. Throws where memory or a symbol is missing.
  Routine(std::string_view code, const std::string& name);
  ~Routine();
  Routine(const Routine&) = delete;
  Routine& operator=(const Routine&) = delete;

  void* entry() const { return entry_; }
  /// Of the function.
  size_t bytes() const { return bytes_; }
  /// What each instance of its coroutine needs, if it has one.
  uint32_t frameBytes() const { return frameBytes_; }

 private:
  class Pages;
  std::unique_ptr<Pages> pages_;
  void* entry_ = nullptr;
  size_t bytes_ = 0;
  uint32_t frameBytes_ = 0;
};

/// Emits a function's code, and yields its result if it has one.
using RoutineBody = std::function<Value(const Values& arguments)>;

/// The function takes pointers and i32s, and returns an i32. The result is an object file and then
/// the size of a frame, and means the same in every process. Throws a std::exception on failure.
std::string compile(const Target& target, const std::string& name, std::span<const Type> parameters,
                    const RoutineBody& body);

}  // namespace tandem::jit
