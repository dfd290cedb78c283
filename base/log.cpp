#include "base/log.hpp"

#include <fmt/core.h>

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

std::string printable(std::string_view text) {
  std::string result;
  for (const unsigned char byte : text) {
    if (byte < ' ' || byte == 0x7f) {
      result += fmt::format("\\x{:02x}", byte);
    } else {
      result += static_cast<char>(byte);
    }
  }
  return result;
}

void logError(std::string_view message) noexcept { logLine("error", message); }
void logWarning(std::string_view message) noexcept { logLine("warning", message); }

}  // namespace tandem
