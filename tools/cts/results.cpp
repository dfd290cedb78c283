#include "tools/cts/results.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>

#include <algorithm>
#include <cstdio>
#include <set>
#include <sstream>
#include <stdexcept>

namespace tandem::cts {
namespace {

namespace fs = std::filesystem;

constexpr const char* fileName = "results.tsv";
constexpr std::string_view firstLine = "# tandem cts results, version 1";

std::string headingOf(const RunDescription& run) {
  return fmt::format("{}\n# selection\t{}\n# setup\t{}\n# binaries\t{}\n# shard\t{}\n# cases\t{}\n",
                     firstLine, run.selection, run.setup, run.binaries, run.shard.text(),
                     run.caseCount);
}

/// Without a last line that an interruption cut short.
std::string wholeLinesOf(const fs::path& path) {
  std::string text = readFile(path);
  text.resize(text.rfind('\n') + 1);
  return text;
}

Results parseResults(const std::string& text, const fs::path& path) {
  std::istringstream lines{text};
  std::string line;
  size_t number = 0;
  const auto next = [&] { return ++number, static_cast<bool>(std::getline(lines, line)); };
  const auto require = [&](bool holds) {
    if (holds) return;
    throw std::runtime_error(
        fmt::format("{}:{}: this is not what tandem cts writes there", path.string(), number));
  };
  const auto field = [&](const std::string& name) {
    require(next() && line.starts_with("# " + name + "\t"));
    return line.substr(line.find('\t') + 1);
  };

  require(next() && line == firstLine);
  Results results{.run = {field("selection"), field("setup"), field("binaries")}};
  const auto shard = Shard::parse(field("shard"));
  require(shard.has_value());
  results.run.shard = *shard;
  require(!(std::istringstream{field("cases")} >> results.run.caseCount).fail());
  while (next()) {
    std::istringstream row{line};
    std::string name;
    Outcome outcome;
    require((row >> name >> outcome.status >> outcome.seconds) && verdictOf(outcome.status));
    std::getline(row.ignore(), outcome.message);
    results.outcomes[name] = outcome;
  }
  return results;
}

int openFolder(const fs::path& folder) {
  std::error_code problem;
  fs::create_directories(folder, problem);
  if (problem) throw std::system_error(problem, "cannot create " + folder.string());
  return open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

}  // namespace

std::optional<Verdict> verdictOf(std::string_view status) {
  using enum Verdict;
  static constexpr std::pair<std::string_view, Verdict> verdicts[] = {
      {"Pass", pass},
      {"QualityWarning", pass},
      {"CompatibilityWarning", pass},
      {"CapabilityWarning", pass},
      {"NotSupported", notSupported},
      {"Waiver", notSupported},
      {"Fail", fail},
      {"InternalError", fail},
      {"ResourceError", fail},
      {"DeviceLost", fail},
      {"Pending", fail},
      {"Missing", fail},
      {"Crash", crash},
      {"Timeout", timeout}};
  for (const auto& [word, verdict] : verdicts) {
    if (word == status) return verdict;
  }
  return std::nullopt;
}

Journal::Journal(const fs::path& folder, const RunDescription& run, bool restart)
    : path_{folder / fileName},
      folderLock_{openFolder(folder), "open " + folder.string()},
      results_{.run = run} {
  if (flock(folderLock_.number(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    throw std::runtime_error(fmt::format("another run is writing to {}", folder.string()));
  }

  if (fs::exists(path_) && !restart) {
    const std::string text = wholeLinesOf(path_);
    Results earlier = parseResults(text, path_);
    if (earlier.run == run) {
      fs::resize_file(path_, text.size());
      results_ = std::move(earlier);
      file_.emplace(open(path_.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC),
                    "write " + path_.string());
      return;
    }
    if (!earlier.complete()) {
      throw std::runtime_error(
          fmt::format("{} holds an unfinished run with other cases, settings or binaries; choose "
                      "another --output, or pass --restart",
                      folder.string()));
    }
  }
  if (fs::exists(path_)) fs::rename(path_, folder / "previous-results.tsv");
  const std::string action = "write " + path_.string();
  file_.emplace(open(path_.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666), action);
  file_->write(headingOf(run), action);
}

void Journal::record(const std::string& name, const Outcome& outcome) {
  file_->write(
      fmt::format("{}\t{}\t{:.3f}\t{}\n", name, outcome.status, outcome.seconds, outcome.message),
      "write " + path_.string());
  results_.outcomes[name] = outcome;
}

Results mergeShards(const std::vector<std::string>& folders) {
  Results merged;
  std::set<uint32_t> seen;
  uint32_t count = 0;
  for (const std::string& folder : folders) {
    const fs::path path = fs::path{folder} / fileName;
    Results part = parseResults(wholeLinesOf(path), path);
    const Shard shard = part.run.shard;
    if (seen.empty()) {
      merged.run = {part.run.selection, part.run.setup, "merged"};
      count = shard.count;
    }
    const auto refuse = [&](const std::string& cause) {
      throw std::runtime_error(fmt::format("cannot merge {}: {}", folder, cause));
    };
    if (part.run.selection != merged.run.selection || part.run.setup != merged.run.setup ||
        shard.count != count) {
      refuse(
          fmt::format("its cases, driver, settings or shard count differ from {}'s", folders[0]));
    }
    if (!seen.insert(shard.index).second) refuse("shard " + shard.text() + " is given twice");
    if (!part.complete()) refuse("it is unfinished; run its command again");
    merged.run.caseCount += part.run.caseCount;
    merged.outcomes.merge(part.outcomes);
  }
  for (uint32_t index = 1; index <= count; ++index) {
    if (!seen.contains(index)) {
      throw std::runtime_error(fmt::format("cannot merge: shard {}/{} is missing", index, count));
    }
  }
  return merged;
}

}  // namespace tandem::cts
