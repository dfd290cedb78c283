// Which cases a run consists of.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "base/text_file.hpp"

namespace tandem::cts {

/// Case names, or shell patterns for them, each the first word of an entry.
class Patterns {
 public:
  explicit Patterns(std::vector<TextEntry> entries = {});

  const std::vector<TextEntry>& entries() const { return entries_; }
  /// The indices of the entries that match.
  std::vector<size_t> matches(const std::string& name) const;

 private:
  std::vector<TextEntry> entries_;
  std::unordered_multimap<std::string, size_t> names_;
  std::vector<size_t> wildcards_;
};

struct Shard {
  /// From 1 to `count`.
  uint32_t index = 1;
  uint32_t count = 1;

  /// Both take the form "I/M".
  static std::optional<Shard> parse(const std::string& text);
  std::string text() const;
  bool operator==(const Shard&) const = default;
};

struct Selection {
  /// The shard's cases, in the suite's order.
  std::vector<std::string> cases;
  /// Stands for the cases of all shards together.
  uint64_t fingerprint = 0;
};

/// The cases that match any pattern, or all if there is none; then a sample of those, unless its
/// size is 0; then one shard of that. A pattern that matches nothing is an error.
Selection selectCases(const std::filesystem::path& deqp, const Patterns& patterns,
                      size_t sampleSize, uint64_t seed, Shard shard);

/// Changes when a file is rebuilt or replaced.
std::string identityOf(const std::filesystem::path& file);

}  // namespace tandem::cts
