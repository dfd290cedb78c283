// Scoped changes of floating-point state, for work on threads that belong to the program.
#pragma once

#include <fpu_control.h>
#include <xmmintrin.h>

#include <cfenv>
#include <cstdint>

namespace tandem {

/// Rounds to nearest and traps nothing while it lives, then puts back the mode and the exception
/// flags that it found. Threads that start meanwhile inherit the default. Every entry point but the
/// vkCmd* ones has one, so it writes no register that already holds the right value.
class DefaultFloatingPointEnvironment {
 public:
  DefaultFloatingPointEnvironment() {
    fpu_control_t x87 = 0;
    _FPU_GETCW(x87);
    savesAll_ = x87 != _FPU_DEFAULT;
    if (savesAll_) [[unlikely]] {
      (void)std::fegetenv(&all_);
      (void)std::fesetenv(FE_DFL_ENV);
    } else if ((sse_ & ~uint32_t{_MM_EXCEPT_MASK}) != _MM_MASK_MASK) {
      _mm_setcsr(_MM_MASK_MASK);
    }
  }

  ~DefaultFloatingPointEnvironment() {
    if (savesAll_) [[unlikely]]
      (void)std::fesetenv(&all_);
    else if (_mm_getcsr() != sse_)
      _mm_setcsr(sse_);
  }

  DefaultFloatingPointEnvironment(const DefaultFloatingPointEnvironment&) = delete;
  DefaultFloatingPointEnvironment& operator=(const DefaultFloatingPointEnvironment&) = delete;

 private:
  uint32_t sse_ = _mm_getcsr();
  /// Set where the x87 unit is not in its default mode either.
  bool savesAll_ = false;
  std::fenv_t all_{};
};

/// Sets the mode that shaders run in while it lives: round to nearest, no traps, and denormals as
/// zero.
class ShaderFloatingPointMode {
 public:
  ShaderFloatingPointMode() { _mm_setcsr(_MM_MASK_MASK | _MM_FLUSH_ZERO_ON | denormalsAreZero); }
  ~ShaderFloatingPointMode() { _mm_setcsr(before_); }
  ShaderFloatingPointMode(const ShaderFloatingPointMode&) = delete;
  ShaderFloatingPointMode& operator=(const ShaderFloatingPointMode&) = delete;

 private:
  static constexpr uint32_t denormalsAreZero = 0x40;
  uint32_t before_ = _mm_getcsr();
};

}  // namespace tandem
