#include "jit/tiered_routine.hpp"

#include <algorithm>

#include "jit/abi/context.hpp"
#include "jit/warnings.hpp"

namespace tandem::jit {
namespace {

constexpr const char* optimizationFailedId = "Tandem-optimization-failed";

}  // namespace

Overrun::Overrun(const void* context)
    : pipeline{static_cast<const ShaderContext*>(context)->pipeline} {}

TieredRoutine::TieredRoutine(Target target, Recipe recipe, uint32_t hotLanes)
    : target_{std::move(target)}, recipe_{std::move(recipe)}, hotLanes_{hotLanes} {}

TieredRoutine::Duration TieredRoutine::runningTime() {
  return std::chrono::steady_clock::now().time_since_epoch() - timeSpentCompiling();
}

// A test draws once, and a game draws again and again: the more often a routine has been used,
// the less it need have cost so far.
bool TieredRoutine::isHot() const {
  if (staysBaseline_) return false;
  if (target_.optimize != Optimize::hot) return target_.optimize == Optimize::always;
  const uint32_t uses = std::clamp(uses_.load(), 1U, 4U);
  return Duration{spent_ * uses * uses} >= std::chrono::milliseconds{16};
}

bool TieredRoutine::noteUse() {
  ++uses_;
  return !isOptimized() && (baseline_ == nullptr || isHot());
}

void TieredRoutine::prepare() {
  const std::scoped_lock lock{mutex_};
  advance();
}

const Routine& TieredRoutine::current() {
  if (baseline_ == nullptr) {
    prepare();
  } else if (isHot()) {
    // While one thread optimises, the others go on with the baseline code.
    if (const std::unique_lock lock{mutex_, std::try_to_lock}) advance();
  }
  return isOptimized() ? *optimized_ : *baseline_;
}

void TieredRoutine::advance() {
  const bool hot = isHot();
  if (isOptimized() || (baseline_ != nullptr && !hot)) return;
  Target form = target_;
  form.lanes = hotLanes_;
  if (target_.optimize != Optimize::never && !staysBaseline_) {
    try {
      kept_[1] = hot ? findOrCompile(form, recipe_) : findRoutine(form, recipe_);
    } catch (const std::bad_alloc&) {
      // The baseline code will do until it is hot once more.
      spent_ = 0;
      target_.warnings->send(optimizationFailedId,
                             "there is no memory to optimise a routine, so its baseline code runs");
    } catch (const std::exception& failure) {
      staysBaseline_ = true;
      target_.warnings->send(
          optimizationFailedId,
          std::string{"a routine cannot be optimised, so its slower baseline code runs: "} +
              failure.what());
    }
    optimized_ = kept_[1].get();
    if (isOptimized() || baseline_ != nullptr) return;
  }
  form.lanes = target_.lanes;
  form.baseline = true;
  kept_[0] = findOrCompile(form, recipe_);
  baseline_ = kept_[0].get();
}

}  // namespace tandem::jit
