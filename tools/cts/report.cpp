#include "tools/cts/report.hpp"

#include <fmt/core.h>

#include <array>
#include <fstream>
#include <numeric>
#include <stdexcept>

namespace tandem::cts {
namespace {

namespace fs = std::filesystem;

constexpr size_t mostCasesPrinted = 20;

struct Row {
  const std::string& name;
  const Outcome& outcome;
  /// Its line among the expected failures, if it has one.
  const TextEntry* listing;

  bool failedAsExpected() const {
    return listing != nullptr && outcome.verdict() == Verdict::fail && outcome.status != "Missing";
  }
  bool failedUnexpectedly() const {
    return outcome.verdict() >= Verdict::fail && !failedAsExpected();
  }
};

struct Counts {
  std::array<size_t, 5> byVerdict{};
  size_t expected = 0;

  void add(const Row& row) {
    ++byVerdict[static_cast<size_t>(row.outcome.verdict())];
    if (row.failedAsExpected()) ++expected;
  }
  size_t operator[](Verdict verdict) const { return byVerdict[static_cast<size_t>(verdict)]; }
  size_t total() const { return std::accumulate(byVerdict.begin(), byVerdict.end(), size_t{0}); }
};

struct Group {
  std::vector<Row> rows;
  Counts counts;
};
using Groups = std::map<std::string, Group>;

/// "api" for "dEQP-VK.api.smoke.triangle".
std::string groupOf(const std::string& name) {
  const size_t start = name.find('.') + 1;
  return name.substr(start, name.find('.', start) - start);
}

void writeFile(const fs::path& path, const std::function<void(std::ostream&)>& write) {
  std::ofstream file{path};
  if (file) write(file);
  if (!file.flush()) failWithErrno("write " + path.string());
}

std::string attribute(std::string_view text) {
  std::string escaped;
  for (const char letter : text) {
    if (std::string_view{"<>&\""}.find(letter) != std::string_view::npos) {
      escaped += fmt::format("&#{};", static_cast<int>(letter));
    } else {
      escaped += static_cast<unsigned char>(letter) < ' ' ? ' ' : letter;
    }
  }
  return escaped;
}

std::string junitDetail(const Row& row) {
  const auto element = [&](const char* tag, const std::string& message) {
    return fmt::format("<{} message=\"{}\"/>", tag, attribute(message));
  };
  if (row.failedAsExpected()) return element("skipped", "Expected failure: " + row.listing->rest);
  const std::string message = row.outcome.status + ": " + row.outcome.message;
  switch (row.outcome.verdict()) {
    case Verdict::pass: return {};
    case Verdict::notSupported: return element("skipped", message);
    case Verdict::fail: return element("failure", message);
    default: return element("error", message);
  }
}

void writeJunit(std::ostream& xml, const Groups& groups) {
  using enum Verdict;
  xml << "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"deqp-vk\">\n";
  for (const auto& [name, group] : groups) {
    const Counts& counts = group.counts;
    xml << fmt::format(
        "<testsuite name=\"{}\" tests=\"{}\" failures=\"{}\" errors=\"{}\" skipped=\"{}\">\n",
        attribute(name), counts.total(), counts[fail] - counts.expected,
        counts[crash] + counts[timeout], counts[notSupported] + counts.expected);
    for (const Row& row : group.rows) {
      xml << fmt::format("<testcase classname=\"{}\" name=\"{}\" time=\"{:.3f}\">{}</testcase>\n",
                         attribute(name), attribute(row.name), row.outcome.seconds,
                         junitDetail(row));
    }
    xml << "</testsuite>\n";
  }
  xml << "</testsuites>\n";
}

std::string tableOf(const Groups& groups, const Counts& all) {
  using enum Verdict;
  constexpr const char* layout = "{:<30}{:>9}{:>9}{:>13}{:>8}{:>10}{:>7}{:>9}\n";
  std::string table = fmt::format(layout, "group", "cases", "pass", "unsupported", "fail",
                                  "expected", "crash", "timeout");
  const auto addLine = [&](const std::string& name, const Counts& counts) {
    table += fmt::format(layout, name, counts.total(), counts[pass], counts[notSupported],
                         counts[fail] - counts.expected, counts.expected, counts[crash],
                         counts[timeout]);
  };
  for (const auto& [name, group] : groups) addLine(name, group.counts);
  addLine("total", all);
  return table;
}

std::string listOf(const char* title, const std::vector<std::string>& lines) {
  if (lines.empty()) return {};
  std::string text = fmt::format("\n{} ({}):\n", title, lines.size());
  for (size_t index = 0; index < std::min(lines.size(), mostCasesPrinted); ++index) {
    text += "  " + lines[index] + "\n";
  }
  if (lines.size() > mostCasesPrinted) text += "  ...\n";
  return text;
}

std::string conclusionOf(const Results& results, const Counts& all) {
  const size_t supported = all.total() - all[Verdict::notSupported];
  std::string text = fmt::format("\nPasses {} of {} cases", all[Verdict::pass], all.total());
  if (supported > 0) {
    // Rounded down, so that 100% means all.
    const size_t share = all[Verdict::pass] * 10000 / supported;
    text += fmt::format(", {}.{:02}% of the {} supported", share / 100, share % 100, supported);
  }
  text += ".\n";
  if (!results.complete()) {
    text += fmt::format("{} cases have not run. The same command goes on with them.\n",
                        results.run.caseCount - all.total());
  }
  return text;
}

}  // namespace

Patterns readExpectedFailures(const std::string& path) {
  std::vector<TextEntry> entries = readEntries(path);
  for (const auto& [place, pattern, cause] : entries) {
    if (!pattern.starts_with("dEQP-") && !pattern.starts_with('*')) {
      throw std::runtime_error(
          fmt::format("{}: \"{}\" is no case or pattern; a comment starts with #", place, pattern));
    }
    if (cause.empty() || pattern.find_first_of(",;") != std::string::npos) {
      throw std::runtime_error(fmt::format("{}: write a space and the failure's cause after \"{}\"",
                                           place, pattern.substr(0, pattern.find_first_of(",;"))));
    }
  }
  return Patterns{std::move(entries)};
}

bool report(const Results& results, const Patterns& expected, const fs::path& folder) {
  Groups groups;
  Counts all;
  std::vector<std::string> unexpected;
  std::vector<std::string> mended;
  for (const auto& [name, outcome] : results.outcomes) {
    const auto listings = expected.matches(name);
    const Row row{name, outcome, listings.empty() ? nullptr : &expected.entries()[listings[0]]};
    Group& group = groups[groupOf(name)];
    group.rows.push_back(row);
    group.counts.add(row);
    all.add(row);
    if (row.failedUnexpectedly()) {
      unexpected.push_back(fmt::format("{}  {}: {}", name, outcome.status, outcome.message));
    } else if (row.listing != nullptr && outcome.verdict() == Verdict::pass) {
      mended.push_back(name);
    }
  }

  const std::string summary =
      fmt::format("{}\n\n{}{}{}{}", results.run.setup, tableOf(groups, all),
                  listOf("Unexpected failures, all in unexpected.txt", unexpected),
                  listOf("Expected to fail, but passing", mended), conclusionOf(results, all));
  fmt::print("{}", summary);
  writeFile(folder / "summary.txt", [&](std::ostream& file) { file << summary; });
  writeFile(folder / "unexpected.txt", [&](std::ostream& file) {
    for (const std::string& line : unexpected) file << line << '\n';
  });
  writeFile(folder / "junit.xml", [&](std::ostream& file) { writeJunit(file, groups); });
  return unexpected.empty() && results.complete();
}

}  // namespace tandem::cts
