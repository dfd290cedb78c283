#include "tools/cts/cases.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <fnmatch.h>
#include <sys/file.h>
#include <xxhash.h>

#include <algorithm>
#include <charconv>
#include <cstdlib>
#include <fstream>
#include <sstream>
#include <stdexcept>

#include "tools/cts/process.hpp"

namespace tandem::cts {
namespace {

namespace fs = std::filesystem;

uint64_t hashOf(std::string_view text, uint64_t seed = 0) {
  return XXH3_64bits_withSeed(text.data(), text.size(), seed);
}

/// Millions of names that differ only near their ends. Each line holds how many characters a name
/// shares with the one before it, a space, and the rest.
struct PackedNames {
  std::string text;
  std::string last;

  void add(std::string_view name) {
    const size_t shared = std::ranges::mismatch(name, last).in1 - name.begin();
    text += fmt::format("{} {}\n", shared, name.substr(shared));
    last = name;
  }

  void forEach(const std::function<void(const std::string&)>& visit) const {
    std::string name;
    for (size_t start = 0; start < text.size();) {
      const size_t end = text.find('\n', start);
      size_t shared = 0;
      const char* space = std::from_chars(&text[start], &text[end], shared).ptr;
      name.resize(shared);
      visit(name.append(space + 1, &text[end]));
      start = end + 1;
    }
  }
};

PackedNames askForNames(const fs::path& deqp) {
  fmt::print(stderr, "Listing the cases of {}\n", deqp.string());
  PackedNames names;
  std::string lastWords;
  Process process{deqp, {"--deqp-runmode=stdout-caselist"}};
  const auto take = [&](std::string_view line) {
    constexpr std::string_view prefix = "TEST: ";
    if (line.starts_with(prefix)) {
      names.add(line.substr(prefix.size()));
    } else if (!line.empty() && !line.starts_with("GROUP: ")) {
      lastWords = line;
    }
  };
  while (process.readLines(take)) Process::awaitOutput({&process});
  if (!process.succeeded() || names.text.empty()) {
    throw std::runtime_error(fmt::format("{} does not list its cases as deqp-vk does ({}) {}",
                                         deqp.string(), process.ending(), lastWords));
  }
  return names;
}

/// Empty if there is no place for it.
fs::path cacheFileFor(const fs::path& deqp) {
  const char* cache = std::getenv("XDG_CACHE_HOME");
  const char* home = std::getenv("HOME");
  fs::path folder = cache != nullptr ? cache : "";
  if (folder.empty() && home != nullptr) folder = fs::path{home} / ".cache";
  if (!folder.is_absolute()) return {};
  std::error_code problem;
  fs::create_directories(folder /= "tandem-cts", problem);
  return problem ? "" : folder / fmt::format("{:016x}.cases", hashOf(deqp.native()));
}

/// Listing takes a minute, so the answer is kept for as long as the program stays the same.
PackedNames listNames(const fs::path& deqp) {
  const fs::path cache = cacheFileFor(deqp);
  const int number = open(cache.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
  if (number < 0) return askForNames(deqp);
  // Of shards that start together, one lists and the others wait for it.
  const Descriptor lock{number, {}};
  flock(lock.number(), LOCK_EX);

  // The hash tells a file that was cut short or damaged.
  const auto heading = [identity = identityOf(deqp)](const PackedNames& names) {
    return fmt::format("{} {:016x}\n", identity, hashOf(names.text));
  };
  const std::string stored = readFile(cache);
  PackedNames names{.text = stored.substr(stored.find('\n') + 1)};
  if (!stored.starts_with(heading(names))) {
    names = askForNames(deqp);
    std::ofstream{cache} << heading(names) << names.text;
  }
  return names;
}

/// Each case draws a lot from its name and the seed, and the lowest lots are in the sample. So a
/// larger sample contains a smaller one.
uint64_t highestLot(const PackedNames& names, size_t sampleSize, uint64_t seed) {
  if (sampleSize == 0) return UINT64_MAX;
  std::vector<uint64_t> lots;
  names.forEach([&](const std::string& name) { lots.push_back(hashOf(name, seed)); });
  if (lots.size() <= sampleSize) return UINT64_MAX;
  const auto last = lots.begin() + static_cast<ptrdiff_t>(sampleSize - 1);
  std::ranges::nth_element(lots, last);
  return *last;
}

PackedNames matching(PackedNames names, const Patterns& patterns) {
  if (patterns.entries().empty()) return names;
  PackedNames matched;
  std::vector<bool> used(patterns.entries().size());
  names.forEach([&](const std::string& name) {
    const auto indices = patterns.matches(name);
    for (const size_t index : indices) used[index] = true;
    if (!indices.empty()) matched.add(name);
  });
  if (const auto unused = std::find(used.begin(), used.end(), false); unused != used.end()) {
    const TextEntry& entry = patterns.entries()[unused - used.begin()];
    throw std::runtime_error(fmt::format("{}: no case matches \"{}\"", entry.place, entry.word));
  }
  return matched;
}

}  // namespace

Patterns::Patterns(std::vector<TextEntry> entries) : entries_{std::move(entries)} {
  for (size_t index = 0; index < entries_.size(); ++index) {
    if (entries_[index].word.find_first_of("*?[") == std::string::npos) {
      names_.emplace(entries_[index].word, index);
    } else {
      wildcards_.push_back(index);
    }
  }
}

std::vector<size_t> Patterns::matches(const std::string& name) const {
  std::vector<size_t> indices;
  for (auto [exact, end] = names_.equal_range(name); exact != end; ++exact) {
    indices.push_back(exact->second);
  }
  for (const size_t index : wildcards_) {
    if (fnmatch(entries_[index].word.c_str(), name.c_str(), 0) == 0) indices.push_back(index);
  }
  return indices;
}

std::optional<Shard> Shard::parse(const std::string& text) {
  std::istringstream words{text};
  int index = 0;
  int count = 0;
  char slash = 0;
  if (!(words >> index >> slash >> count) || !words.eof() || slash != '/') return std::nullopt;
  if (index < 1 || index > count) return std::nullopt;
  return Shard{static_cast<uint32_t>(index), static_cast<uint32_t>(count)};
}

std::string Shard::text() const { return fmt::format("{}/{}", index, count); }

Selection selectCases(const fs::path& deqp, const Patterns& patterns, size_t sampleSize,
                      uint64_t seed, Shard shard) {
  const PackedNames names = matching(listNames(deqp), patterns);
  const uint64_t highest = highestLot(names, sampleSize, seed);
  Selection selection;
  size_t position = 0;
  names.forEach([&](const std::string& name) {
    if (hashOf(name, seed) > highest) return;
    selection.fingerprint = hashOf(name, selection.fingerprint);
    // Dealt out in turn, so that each shard gets its share of the slow groups.
    if (position++ % shard.count == shard.index - 1) selection.cases.push_back(name);
  });
  return selection;
}

std::string identityOf(const fs::path& file) {
  return fmt::format("{} {}", fs::file_size(file),
                     fs::last_write_time(file).time_since_epoch().count());
}

}  // namespace tandem::cts
