// The three files of a report. They grow a record at a time and are whole after each, so several
// processes can share them and a crash loses nothing.
#pragma once

#include <array>
#include <cstdint>
#include <mutex>
#include <string>
#include <string_view>

#include "base/result.hpp"
#include "base/settings.hpp"
#include "platform/unique_fd.hpp"

namespace tandem {

/// Any thread may use it.
class ReportFolder {
 public:
  /// The values index the tables of files.
  enum class File : uint8_t { findings = 0, trace = 1, page = 2 };
  /// What becomes of a report that is already in the folder.
  enum class Earlier : uint8_t { replace, keep };

  /// Returns the same object for the same path, for as long as the process lives. So `earlier`
  /// counts only the first time.
  static Result<ReportFolder*> open(const std::string& path, Earlier earlier);

  /// `records` are JSON objects with commas between, and without a "<". Returns where they start.
  /// The first failure is logged, and leaves the file as it was.
  uint64_t append(File file, std::string_view records);
  /// Replaces records by others of the same length.
  void rewrite(File file, uint64_t start, std::string_view records);

 private:
  Result<void> openFile(File file, Earlier earlier);
  void complain(File file);

  std::string path_;
  std::mutex mutex_;
  std::array<UniqueFd, 3> descriptors_;
  bool complained_ = false;
};

/// Null where the settings ask for no report. Processes that share an error log share the report
/// too; any other starts it afresh.
Result<ReportFolder*> openReport(const Settings& settings);

}  // namespace tandem
