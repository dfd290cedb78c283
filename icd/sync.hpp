// Fences, semaphores and events. Queues share the state of the first two, so destroying one that a
// present has yet to look at is harmless.
#pragma once

#include <memory>
#include <utility>

#include "devgroup/sync.hpp"
#include "icd/object.hpp"

namespace tandem::icd {

/// An import replaces its state, for good or for one use.
template <class State>
class Importing : public Object {
 public:
  explicit Importing(std::shared_ptr<State> state) : permanent_{std::move(state)} {}

  const std::shared_ptr<State>& state() const { return temporary_ ? temporary_ : permanent_; }
  /// The state, for the use that ends a temporary import.
  std::shared_ptr<State> consume() {
    return temporary_ ? std::exchange(temporary_, nullptr) : permanent_;
  }

  /// `fresh` is a state that nothing has used.
  Result<void> importFile(std::shared_ptr<State> fresh, int descriptor, bool temporary) {
    if (auto imported = fresh->importFile(descriptor); !imported) return imported;
    temporary_ = nullptr;
    (temporary ? temporary_ : permanent_) = std::move(fresh);
    return {};
  }

 private:
  std::shared_ptr<State> permanent_;
  std::shared_ptr<State> temporary_;
};

class Fence : public Importing<group::Fence> {
 public:
  using Importing::Importing;
};

class Semaphore : public Importing<group::Semaphore> {
 public:
  using Importing::Importing;
};

class Event : public Object {
 public:
  group::Event& state() { return state_; }

 private:
  group::Event state_;
};

void signalFromHost(Device& device, group::Semaphore& semaphore, uint64_t value);

}  // namespace tandem::icd
