// Findings and frames, as records of a report's files.
#pragma once

#include <span>
#include <string>

#include "base/report_folder.hpp"
#include "devgroup/diagnostics/reporter.hpp"

namespace tandem::group {

/// A JSON string that is safe in a page too. Bytes that are not UTF-8 are replaced.
std::string jsonString(const std::string& text);

void recordFinding(const ReporterOptions& options, const Message& message,
                   const Evidence& evidence);
void recordFrame(ReportFolder& folder, const std::string& title,
                 std::span<const ReportImage> images);

}  // namespace tandem::group
