// Tiered compilation. A routine starts as baseline code, which is quick to compile, and is
// optimised once it has run for long enough to repay that. Both tiers give the same results.
#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <memory>
#include <mutex>
#include <tuple>
#include <type_traits>

#include "jit/abi/time_limit.hpp"
#include "jit/cache/routines.hpp"
#include "jit/deferred_failure.hpp"

namespace tandem::jit {

/// One routine and its two tiers of code. Any thread may use it.
class TieredRoutine {
 public:
  /// The recipe's body must own all that it uses. `hotLanes` is the vector width of optimised code.
  TieredRoutine(Target target, Recipe recipe, uint32_t hotLanes);

  bool isOptimized() const { return optimized_.load(std::memory_order_acquire) != nullptr; }
  /// Counts a render pass or a dispatch that is about to run the routine. Returns whether `prepare`
  /// has something to load or compile.
  bool noteUse();
  /// Loads or compiles the tier that is due. A failed optimisation leaves the baseline code and a
  /// warning. Throws a std::exception if there can be no baseline code either.
  void prepare();

  /// Calls `work` with the best code that exists, and measures the time that baseline code takes.
  template <class Work>
  uint32_t run(const Work& work) {
    if (const Routine* routine = optimized_.load(std::memory_order_acquire)) return work(*routine);
    const Routine& routine = current();
    const Duration start = runningTime();
    const uint32_t result = work(routine);
    spent_ += (runningTime() - start).count();
    return result;
  }

 private:
  using Duration = std::chrono::steady_clock::duration;

  /// A clock that stands still while this thread compiles.
  static Duration runningTime();
  bool isHot() const;
  const Routine& current();
  void advance();

  Target target_;
  Recipe recipe_;
  uint32_t hotLanes_;
  std::atomic<const Routine*> baseline_ = nullptr;
  std::atomic<const Routine*> optimized_ = nullptr;
  std::atomic<Duration::rep> spent_ = 0;
  std::atomic<uint32_t> uses_ = 0;
  /// Set once the optimiser has failed on the routine.
  std::atomic<bool> staysBaseline_ = false;
  std::mutex mutex_;
  std::array<std::shared_ptr<const Routine>, 2> kept_;
};

/// A `TieredRoutine` that can be called with C++ arguments.
template <class... Parameters>
class Compiled {
 public:
  Compiled() = default;
  /// Compiles nothing yet. A `hotLanes` of 0 stands for `target.lanes`.
  Compiled(const Target& target, std::string_view kind, const Hasher& key, RoutineBody body,
           uint32_t hotLanes = 0)
      : tiered_{std::make_shared<TieredRoutine>(
            target, Recipe{kind, key.hash(), parameterTypes, std::move(body)},
            hotLanes != 0 ? hotLanes : target.lanes)} {}

  explicit operator bool() const { return tiered_ != nullptr; }
  TieredRoutine* tiered() const { return tiered_.get(); }

  static uint32_t call(const Routine& routine, Parameters... arguments) {
    const uint32_t result =
        reinterpret_cast<uint32_t (*)(Parameters...)>(routine.entry())(arguments...);
    DeferredFailure::rethrow();
    if (result == overran) [[unlikely]]
      throw Overrun{std::get<0>(std::tuple{arguments...})};
    return result;
  }
  uint32_t operator()(Parameters... arguments) const {
    return tiered_->run([&](const Routine& routine) { return call(routine, arguments...); });
  }

 private:
  static constexpr std::array<Type, sizeof...(Parameters)> parameterTypes{
      (std::is_pointer_v<Parameters> ? Type::pointer : Type::i32)...};

  std::shared_ptr<TieredRoutine> tiered_;
};

/// The target for a routine that is not kept for long enough to be found hot.
inline Target alwaysOptimized(Target target) {
  target.optimize = Optimize::always;
  return target;
}

}  // namespace tandem::jit
