// Fences, semaphores and events. Queues share the state of the first two, so destroying one that a
// present has yet to look at is harmless.
#pragma once

#include <memory>

#include "devgroup/sync.hpp"
#include "icd/object.hpp"

namespace tandem::icd {

class Fence : public Object {
 public:
  explicit Fence(std::shared_ptr<group::Fence> state) : state_{std::move(state)} {}
  const std::shared_ptr<group::Fence>& state() const { return state_; }

 private:
  std::shared_ptr<group::Fence> state_;
};

class Semaphore : public Object {
 public:
  explicit Semaphore(std::shared_ptr<group::Semaphore> state) : state_{std::move(state)} {}
  const std::shared_ptr<group::Semaphore>& state() const { return state_; }

 private:
  std::shared_ptr<group::Semaphore> state_;
};

class Event : public Object {
 public:
  group::Event& state() { return state_; }

 private:
  group::Event state_;
};

}  // namespace tandem::icd
