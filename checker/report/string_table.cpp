#include "checker/report/string_table.hpp"

namespace tandem::check {

StringId StringTable::intern(const std::string& text) {
  // Debug labels that count frames must not fill memory.
  constexpr size_t maxStrings = 1 << 18;
  const std::lock_guard lock{mutex_};
  if (const auto found = known_.find(text); found != known_.end()) return found->second;
  if (texts_.size() == maxStrings) return 0;
  const auto id = static_cast<StringId>(texts_.size());
  return known_[texts_.emplace_back(text)] = id;
}

std::string StringTable::text(StringId id) {
  const std::lock_guard lock{mutex_};
  return texts_[id];
}

}  // namespace tandem::check
