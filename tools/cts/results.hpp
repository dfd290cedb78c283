// What became of each case, and the file that keeps it through an interruption.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "tools/cts/cases.hpp"
#include "tools/cts/process.hpp"

namespace tandem::cts {

enum class Verdict : uint8_t { pass, notSupported, fail, crash, timeout };

/// For one of deqp-vk's words, such as "QualityWarning", or our own "Missing".
std::optional<Verdict> verdictOf(std::string_view status);

struct Outcome {
  std::string status;
  double seconds = 0;
  /// One line of printable ASCII.
  std::string message;

  Verdict verdict() const { return verdictOf(status).value(); }
};

/// What makes two runs the same one.
struct RunDescription {
  /// Shards of one run share these two.
  std::string selection;
  std::string setup;
  /// The very files of the suite and the driver.
  std::string binaries;
  Shard shard;
  size_t caseCount = 0;

  bool operator==(const RunDescription&) const = default;
};

struct Results {
  RunDescription run;
  std::map<std::string, Outcome> outcomes;

  bool complete() const { return outcomes.size() >= run.caseCount; }
};

/// results.tsv in a run's folder. Each outcome is written at once, and only one process may write.
class Journal {
 public:
  /// Goes on with the same run unless told to restart. The results of any other run are moved to
  /// previous-results.tsv; if that run is unfinished, only when told to restart.
  Journal(const std::filesystem::path& folder, const RunDescription& run, bool restart);

  const Results& results() const { return results_; }
  /// A later outcome of a case replaces an earlier one.
  void record(const std::string& name, const Outcome& outcome);

 private:
  std::filesystem::path path_;
  Descriptor folderLock_;
  std::optional<Descriptor> file_;
  Results results_;
};

/// Joins the folders of all the shards of one run, or throws what is wrong with them.
Results mergeShards(const std::vector<std::string>& folders);

}  // namespace tandem::cts
