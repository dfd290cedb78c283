#include "base/findings.hpp"

#include <fmt/format.h>
#include <fnmatch.h>

#include <algorithm>
#include <array>
#include <stdexcept>

#include "base/text_file.hpp"

namespace tandem {
namespace {

constexpr std::string_view ownPrefix = "Tandem-";
constexpr std::array<std::string_view, 9> kinds{"missing-transfer", "stale-read",    "race",
                                                "peer-access",      "outside-area",  "state-mask",
                                                "present",          "out-of-bounds", "usage"};

bool matchesKind(const std::string& pattern, std::string_view text) {
  return fnmatch(pattern.c_str(), std::string{text}.c_str(), FNM_CASEFOLD) == 0;
}

/// Brackets are common in names, so they stand for themselves.
std::string namePattern(std::string_view name) {
  if (name.empty()) return "*";
  if (name.size() > 1 && name.starts_with('"') && name.ends_with('"'))
    name = name.substr(1, name.size() - 2);
  std::string pattern;
  for (const char letter : name) {
    if (letter == '[' || letter == '\\') pattern += '\\';
    pattern += letter;
  }
  return pattern;
}

}  // namespace

std::string_view kindOf(std::string_view id) {
  const auto* found = std::ranges::find_if(kinds, [id](std::string_view kind) {
    return id.starts_with(ownPrefix) && id.substr(ownPrefix.size()).starts_with(kind);
  });
  return found != kinds.end() ? *found : kinds.back();
}

bool Suppression::covers(std::string_view id, const std::string& debugName) const {
  return (matchesKind(kind, kindOf(id)) || matchesKind(kind, id)) &&
         fnmatch(name.c_str(), debugName.c_str(), 0) == 0;
}

Result<std::vector<Suppression>> readSuppressions(const std::string& path) try {
  constexpr size_t mostMebibytes = 16;
  std::vector<Suppression> suppressions;
  for (const TextEntry& entry : readEntries(path, mostMebibytes)) {
    const bool isId = matchesKind("VUID-*", entry.word) || matchesKind("Tandem-*", entry.word);
    if (!isId &&
        std::ranges::none_of(kinds, [&](auto kind) { return matchesKind(entry.word, kind); })) {
      return Error{VK_ERROR_INITIALIZATION_FAILED,
                   fmt::format("{}: \"{}\" is no kind of finding; allowed: {}, or a message's id",
                               entry.place, entry.word, fmt::join(kinds, ", "))};
    }
    suppressions.push_back({entry.word, namePattern(entry.rest)});
  }
  return suppressions;
} catch (const std::runtime_error& failure) {
  return Error{VK_ERROR_INITIALIZATION_FAILED, failure.what()};
}

}  // namespace tandem
