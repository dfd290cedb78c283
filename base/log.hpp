// The driver's only way to the terminal. It never writes to stdout.
#pragma once

#include <string_view>

namespace tandem {

/// Each writes one whole line to stderr, such as "tandem: error: <message>".
void logError(std::string_view message) noexcept;
void logWarning(std::string_view message) noexcept;

}  // namespace tandem
