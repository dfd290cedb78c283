#include "jit/warnings.hpp"

#include <fmt/core.h>

#include "base/log.hpp"

namespace tandem::jit {

void Warnings::send(const char* id, std::string_view text) noexcept try {
  // Further lines quote an instruction, which would make each shader's warning a distinct one.
  const std::string line = fmt::format("{}: {}", id, printable(text.substr(0, text.find('\n'))));
  if (const std::scoped_lock lock{mutex_}; !sent_.insert(line).second) return;
  logWarning(line);
  if (listener_) listener_(id, line);
} catch (const std::exception&) {
  logWarning(id);
}

}  // namespace tandem::jit
