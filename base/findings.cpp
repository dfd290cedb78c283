#include "base/findings.hpp"

#include <fmt/format.h>
#include <fnmatch.h>

#include <algorithm>
#include <array>
#include <optional>
#include <stdexcept>

#include "base/log.hpp"
#include "base/parsing.hpp"
#include "base/text_file.hpp"

namespace tandem {
namespace {

constexpr std::string_view ownPrefix = "Tandem-";
constexpr auto kinds = std::to_array<std::string_view>(
    {"missing-transfer", "stale-read", "uninitialized-read", "race", "ownership", "host-access",
     "peer-access", "outside-area", "state-mask", "no-device", "present", "out-of-bounds",
     "descriptor", "divergent-barrier", "endless-wait", "usage"});

/// Every id of a finding that is no VUID.
constexpr auto ownIds = std::to_array<std::string_view>({
    "Tandem-descriptor",
    "Tandem-device-and-view-areas",
    "Tandem-divergent-barrier",
    "Tandem-endless-wait",
    "Tandem-foreign-event",
    "Tandem-foreign-query",
    "Tandem-host-access-barrier",
    "Tandem-host-access-early",
    "Tandem-host-access-flush",
    "Tandem-host-access-invalidate",
    "Tandem-host-access-overwrite",
    "Tandem-leftover-mask",
    "Tandem-missing-transfer",
    "Tandem-missing-transfer-pending",
    "Tandem-no-device",
    "Tandem-out-of-bounds",
    "Tandem-outside-area",
    "Tandem-ownership",
    "Tandem-peer-access",
    "Tandem-present-default-masks",
    "Tandem-present-mode",
    "Tandem-present-stale",
    "Tandem-present-sum-overflow",
    "Tandem-present-sum-srgb",
    "Tandem-present-unacquired",
    "Tandem-present-unfinished",
    "Tandem-present-unrendered",
    "Tandem-query-devices",
    "Tandem-race",
    "Tandem-race-in-shader",
    "Tandem-race-in-shader-harmless",
    "Tandem-stale-read",
    "Tandem-state-mask",
    "Tandem-transfer-region",
    "Tandem-uninitialized-read",
    "Tandem-uninitialized-read-shared",
    "Tandem-usage-foreign-handle",
});

bool matchesKind(const std::string& pattern, std::string_view text) {
  return fnmatch(pattern.c_str(), std::string{text}.c_str(), FNM_CASEFOLD) == 0;
}

/// Whether any message can have an id that matches. Only the form of a VUID is known.
bool isPossibleId(const std::string& pattern) {
  if (matchesKind("VUID-*", pattern))
    return pattern.find_first_of("*?[") != std::string::npos || pattern.ends_with("-parameter") ||
           matchesKind("VUID-*-*-[0-9][0-9][0-9][0-9][0-9]", pattern);
  return std::ranges::any_of(ownIds, [&](auto id) { return matchesKind(pattern, id); });
}

/// A comment starts at a '#' after a space, but "cascade #2" is a name.
std::string_view withoutComment(std::string_view text) {
  for (size_t at = text.find('#'); at != std::string_view::npos; at = text.find('#', at + 1)) {
    const bool numbers = at + 1 < text.size() && text[at + 1] >= '0' && text[at + 1] <= '9';
    if ((at == 0 || text[at - 1] == ' ') && !numbers) return trimmed(text.substr(0, at));
  }
  return text;
}

/// The name in `"name"`, in other quotes, or in `image "name": ...` as a message has it. A comment
/// may follow.
std::optional<std::string_view> quotedName(std::string_view text, bool pasted) {
  constexpr std::pair<std::string_view, std::string_view> quotes[] = {
      {"\"", "\""},         {"'", "'"},           {"`", "`"},          {"\u201c", "\u201d"},
      {"\u2018", "\u2019"}, {"\u201e", "\u201c"}, {"\u00ab", "\u00bb"}};
  if (pasted)
    text.remove_prefix(
        std::min(text.find_first_not_of("abcdefghijklmnopqrstuvwxyz "), text.size()));
  for (const auto& [opening, closing] : quotes) {
    if (!text.starts_with(opening)) continue;
    for (size_t end = text.find(closing, opening.size()); end != std::string_view::npos;
         end = text.find(closing, end + 1)) {
      const std::string_view after = trimmed(text.substr(end + closing.size()));
      if (after.empty() || after.starts_with('#') || (pasted && after.starts_with(':')))
        return text.substr(opening.size(), end - opening.size());
    }
  }
  return std::nullopt;
}

/// Brackets are common in names, so they stand for themselves.
std::string namePattern(std::string_view name) {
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

Result<std::vector<Suppression>> readSuppressions(const std::string& path,
                                                  std::vector<std::string>& warnings) try {
  constexpr size_t mostMebibytes = 16;
  std::vector<Suppression> suppressions;
  for (const TextEntry& entry : readEntries(path, mostMebibytes)) {
    const bool pasted = entry.word.ends_with(':');
    const std::string kind = entry.word.substr(0, entry.word.size() - (pasted ? 1 : 0));
    if (matchesKind("VUID-*", kind) || matchesKind("Tandem-*", kind)) {
      if (!isPossibleId(kind)) {
        warnings.push_back(printable(
            fmt::format("{}: no finding has the id \"{}\", so this line suppresses nothing",
                        entry.place, kind)));
      }
    } else if (std::ranges::none_of(kinds, [&](auto known) { return matchesKind(kind, known); })) {
      return Error{VK_ERROR_INITIALIZATION_FAILED,
                   fmt::format("{}: \"{}\" is no kind of finding; allowed: {}, or a message's id",
                               entry.place, entry.word, fmt::join(kinds, ", "))};
    }
    const std::optional<std::string_view> quoted = quotedName(entry.rest, pasted);
    const std::string_view name = quoted.value_or(withoutComment(entry.rest));
    suppressions.push_back({kind, name.empty() && !quoted ? "*" : namePattern(name)});
    // What looks like a quote or a comment may be part of a name.
    if (name != entry.rest) suppressions.push_back({kind, namePattern(entry.rest)});
  }
  return suppressions;
} catch (const std::runtime_error& failure) {
  return Error{VK_ERROR_INITIALIZATION_FAILED, failure.what()};
}

}  // namespace tandem
