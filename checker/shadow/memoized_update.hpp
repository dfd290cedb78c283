// State updates that work out the outcome for each state only once.
#pragma once

#include <algorithm>
#include <array>
#include <forward_list>
#include <functional>
#include <unordered_map>
#include <utility>

#include "checker/shadow/state_map.hpp"

namespace tandem::check {

/// `Result` is `StateUpdate::Outcome`, or derives from that.
template <class Result = StateUpdate::Outcome>
class MemoizedUpdate : public StateUpdate {
 public:
  const Outcome& outcomeOf(const StateRef& before) final {
    for (const Entry* entry : latest_)
      if (entry != nullptr && entry->before == before) return entry->result;
    const Entry& entry = find(before);
    std::shift_right(latest_.begin(), latest_.end(), 1);
    latest_.front() = &entry;
    return entry.result;
  }

 protected:
  ~MemoizedUpdate() = default;

  /// Fills in a result, whose `after` starts as `before`.
  virtual void compute(const ByteState& before, Result& result) = 0;

  /// Makes `state` the outcome. Equal states that were made lately become one, so that the bytes
  /// that have them count as uniform.
  void become(ByteState state, Result& result) const {
    if (state == stateOf(result.after)) return;
    const auto* const equal = std::ranges::find_if(latest_, [&](const Entry* entry) {
      return entry != nullptr && stateOf(entry->result.after) == state;
    });
    result.after = equal != latest_.end() ? (*equal)->result.after
                                          : std::make_shared<const ByteState>(std::move(state));
  }

 private:
  struct Entry {
    StateRef before;
    Result result;
  };

  const Entry& find(const StateRef& before) {
    // Until `latest_` overflows, it knows every entry.
    if (latest_.back() != nullptr) {
      if (all_.empty())
        for (const Entry* entry : latest_) all_.emplace(entry->before.get(), entry);
      if (const auto known = all_.find(before.get()); known != all_.end()) return *known->second;
    }
    Entry& entry = entries_.emplace_front();
    entry.result.after = entry.before = before;
    compute(stateOf(before), entry.result);
    if (!all_.empty()) all_.emplace(before.get(), &entry);
    return entry;
  }

  std::forward_list<Entry> entries_;
  std::array<const Entry*, 4> latest_{};
  std::unordered_map<const ByteState*, const Entry*> all_;
};

/// An update that edits a copy of each state.
class StateEdit final : public MemoizedUpdate<> {
 public:
  explicit StateEdit(std::function<void(ByteState&)> edit) : edit_{std::move(edit)} {}

 private:
  void compute(const ByteState& before, Outcome& result) override {
    ByteState after = before;
    edit_(after);
    become(std::move(after), result);
  }

  std::function<void(ByteState&)> edit_;
};

}  // namespace tandem::check
