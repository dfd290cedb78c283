// Compiles a function with LLVM, and links the result into the process.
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
  /// Links the result of `compile`. Throws a std::exception if memory or a symbol is missing.
  Routine(std::string_view code, const std::string& name);
  ~Routine();
  Routine(const Routine&) = delete;
  Routine& operator=(const Routine&) = delete;

  void* entry() const { return entry_; }
  /// The size of the function's machine code.
  size_t bytes() const { return bytes_; }
  /// The size of the frame that each instance of the routine's coroutine needs. 0 if it has none.
  uint32_t frameBytes() const { return frameBytes_; }

 private:
  class Pages;
  std::unique_ptr<Pages> pages_;
  void* entry_ = nullptr;
  size_t bytes_ = 0;
  uint32_t frameBytes_ = 0;
};

/// Emits a function's code, and returns its result, or an empty `Value` if it has none.
using RoutineBody = std::function<Value(const Values& arguments)>;

/// Compiles a function that takes pointers and i32s and returns an i32. Returns an object file
/// followed by the coroutine frame size; both are valid in any process, so they can be cached.
/// Throws a std::exception on failure.
std::string compile(const Target& target, const std::string& name, std::span<const Type> parameters,
                    const RoutineBody& body);

}  // namespace tandem::jit
