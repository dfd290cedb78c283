// The driver's only way to the terminal. It never writes to stdout.
#pragma once

#include <string>
#include <string_view>

namespace tandem {

/// Each writes one whole line to stderr, such as "tandem: error: <message>".
void logError(std::string_view message) noexcept;
void logWarning(std::string_view message) noexcept;

/// Spells out control characters, so that a message stays on one line.
std::string printable(std::string_view text);

}  // namespace tandem
