#include "devgroup/report.hpp"

#include <fmt/core.h>

#include "base/log.hpp"

namespace tandem::group {
namespace {

/// Values that change with every frame must not flood the terminal or fill memory.
constexpr size_t maxMessagesPerId = 32;

}  // namespace

Reporter::~Reporter() {
  if (repeats_ == 0) return;
  try {
    logWarning(fmt::format("{} repeats of the messages above were not printed", repeats_));
  } catch (const std::exception&) {
    logWarning("repeats of the messages above were not printed");
  }
}

void Reporter::error(const char* id, const Subject& subject, const std::string& cause) {
  send(Severity::error, id, subject, cause);
}

void Reporter::warn(const char* id, const Subject& subject, const std::string& cause) {
  send(Severity::warning, id, subject, cause);
}

void Reporter::rename(Subject& subject, std::string name) {
  const std::lock_guard lock{mutex_};
  subject.name = std::move(name);
}

void Reporter::send(Severity severity, const char* id, const Subject& subject,
                    const std::string& cause) {
  Subject named;
  Report report{severity, id, &named};
  {
    const std::lock_guard lock{mutex_};
    named = subject;
    report.text = named.name.empty()
                      ? fmt::format("{}: unnamed {}: {}", id, named.kind, cause)
                      : fmt::format("{}: {} \"{}\": {}", id, named.kind, named.name, cause);
    std::set<std::string>& sent = sentById_[id];
    if (sent.size() >= maxMessagesPerId || !sent.insert(report.text).second) {
      ++repeats_;
      return;
    }
  }
  (severity == Severity::error ? logError : logWarning)(report.text);
  if (listener_) listener_(report);
}

}  // namespace tandem::group
