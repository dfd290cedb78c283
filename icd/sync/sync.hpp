// Fences, semaphores and events. Queues share the state of the first two, so destroying one that a
// present has yet to look at is harmless.
#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "devgroup/sync/objects.hpp"
#include "icd/object.hpp"

namespace tandem::icd {

/// A fence or a semaphore. Importing replaces its payload, permanently or temporarily ("Importing
/// Semaphore Payloads" in the specification).
template <class State>
class ImportableObject : public Object {
 public:
  explicit ImportableObject(std::shared_ptr<State> state) : permanent_{std::move(state)} {
    owner_->set(&debugInfo());
    permanent_->setOwner(owner_);
  }
  ~ImportableObject() { owner_->set(nullptr); }

  const std::shared_ptr<State>& state() const { return temporary_ ? temporary_ : permanent_; }
  void endTemporary() { temporary_ = nullptr; }
  void restoreTemporary(std::shared_ptr<State> state) { temporary_ = std::move(state); }
  bool hasTemporary() const { return temporary_ != nullptr; }

  /// Switches to `fresh`, a payload that nothing has waited for.
  void replaceState(std::shared_ptr<State> fresh, bool temporary) {
    fresh->setOwner(owner_);
    temporary_ = nullptr;
    (temporary ? temporary_ : permanent_) = std::move(fresh);
  }

 private:
  std::shared_ptr<group::PayloadOwner> owner_ = std::make_shared<group::PayloadOwner>();
  std::shared_ptr<State> permanent_;
  std::shared_ptr<State> temporary_;
};

class Fence : public ImportableObject<group::Fence> {
 public:
  using ImportableObject::ImportableObject;
};

class Semaphore : public ImportableObject<group::Semaphore> {
 public:
  using ImportableObject::ImportableObject;
};

/// The semaphore waits of one queue operation. A wait ends a temporary import, but an operation
/// that fails must leave its semaphores as they were, so the imports come back unless it is
/// committed.
class SemaphoreWaits {
 public:
  SemaphoreWaits() = default;
  ~SemaphoreWaits() {
    for (auto& [semaphore, state] : endedImports_) semaphore->restoreTemporary(std::move(state));
  }
  SemaphoreWaits(const SemaphoreWaits&) = delete;
  SemaphoreWaits& operator=(const SemaphoreWaits&) = delete;

  /// Adds a wait, and returns the payload to wait for.
  std::shared_ptr<group::Semaphore> add(Semaphore& semaphore) {
    if (!semaphore.hasTemporary()) return semaphore.state();
    endedImports_.emplace_back(&semaphore, semaphore.state());
    semaphore.endTemporary();
    return endedImports_.back().second;
  }
  void commit() { endedImports_.clear(); }

 private:
  std::vector<std::pair<Semaphore*, std::shared_ptr<group::Semaphore>>> endedImports_;
};

class Event : public Object {
 public:
  group::Event& state() { return state_; }

 private:
  group::Event state_;
};

}  // namespace tandem::icd
