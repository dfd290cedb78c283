#include "devgroup/diagnostics/reporter.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/log.hpp"
#include "base/text_file.hpp"
#include "devgroup/diagnostics/report_records.hpp"

namespace tandem::group {
namespace {

/// Values that change with every frame must not flood the terminal or fill memory.
constexpr size_t maxMessagesPerId = 32;
/// Findings are told apart by their commands, not by their values.
constexpr size_t maxFindingsPerId = 256;

}  // namespace

std::string describe(const char* kind, const std::string& name) {
  return name.empty() ? fmt::format("unnamed {}", kind) : fmt::format("{} \"{}\"", kind, name);
}

Reporter::~Reporter() {
  if (repeats_ == 0) return;
  try {
    logWarning(fmt::format("{} repeats of the messages above were not printed", repeats_));
  } catch (const std::exception&) {
    logWarning("repeats of the messages above were not printed");
  }
}

void Reporter::error(const char* id, const DebugObjectInfo& subject, const std::string& cause) {
  send(Severity::error, id, subject, cause, {});
}

void Reporter::warn(const char* id, const DebugObjectInfo& subject, const std::string& cause) {
  send(Severity::warning, id, subject, cause, {});
}

void Reporter::rename(DebugObjectInfo& subject, std::string name) {
  const std::lock_guard lock{mutex_};
  subject.name = std::move(name);
}

std::string Reporter::nameOf(const DebugObjectInfo& subject) {
  const std::lock_guard lock{mutex_};
  return subject.name;
}

void Reporter::send(Severity severity, const char* id, const DebugObjectInfo& subject,
                    const std::string& cause, const Evidence& evidence) {
  DebugObjectInfo named;
  Message message{severity, id, &named};
  {
    const std::lock_guard lock{mutex_};
    named = subject;
    if (std::ranges::any_of(options_.suppressions, [&](const Suppression& suppression) {
          return suppression.covers(id, named.name);
        }))
      return;
    const std::string object = describe(named.kind, named.name);
    message.text = fmt::format("{}: {}: {}", id, object, cause);
    const bool keyed = !evidence.key.empty();
    std::set<std::string>& sent = sentById_[id];
    if (sent.size() >= (keyed ? maxFindingsPerId : maxMessagesPerId) ||
        !sent.insert(keyed ? object + evidence.key : message.text).second) {
      ++repeats_;
      return;
    }
  }
  ++sent_;
  // The listener comes last: a program may end itself there.
  const std::string line = printable(message.text);
  (severity == Severity::error ? logError : logWarning)(line);
  if (severity == Severity::error && !options_.errorLog.empty() &&
      !appendToFile(options_.errorLog, line + "\n"))
    logError("cannot add to the error log " + options_.errorLog);
  if (options_.folder != nullptr) recordFinding(options_, message, evidence);
  if (options_.listener) options_.listener(message);
}

}  // namespace tandem::group
