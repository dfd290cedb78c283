#include "base/log.hpp"

#include <cstdio>

namespace tandem {
namespace {

void logLine(const char* severity, std::string_view message) noexcept {
  // A single call, so that lines from several threads do not mix. There is nowhere to report a
  // failure to.
  (void)std::fprintf(stderr, "tandem: %s: %.*s\n", severity, static_cast<int>(message.size()),
                     message.data());
}

}  // namespace

void logError(std::string_view message) noexcept { logLine("error", message); }
void logWarning(std::string_view message) noexcept { logLine("warning", message); }

}  // namespace tandem
