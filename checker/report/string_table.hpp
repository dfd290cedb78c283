// Interned strings, so that shadow memory can name a command or a resource in four bytes.
#pragma once

#include <cstdint>
#include <deque>
#include <mutex>
#include <string>
#include <string_view>
#include <unordered_map>

namespace tandem::check {

using StringId = uint32_t;
/// The description of a command, with its debug labels and its pipeline.
using CommandSite = StringId;

/// Any thread may use it.
class StringTable {
 public:
  /// Once the table is full, a new text gets id 0, which reads "a command".
  StringId intern(const std::string& text);
  std::string text(StringId id);

 private:
  std::mutex mutex_;
  std::deque<std::string> texts_{"a command"};
  std::unordered_map<std::string_view, StringId> known_;
};

}  // namespace tandem::check
