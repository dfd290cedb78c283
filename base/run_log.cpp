#include "base/run_log.hpp"

#include <unistd.h>

#include <cstdlib>
#include <new>

#include "base/text_file.hpp"

namespace tandem {
namespace {

std::string_view lineFor(RunEvent event) {
  return event == RunEvent::deviceCreated ? "device\n" : "instance\n";
}

}  // namespace

void noteInRunLog(RunEvent event) noexcept try {
  const char* path = std::getenv(runLogVariable);
  if (path != nullptr && access(path, W_OK) == 0) appendToFile(path, lineFor(event));
} catch (const std::bad_alloc&) {
  return;
}

bool runLogHas(std::string_view contents, RunEvent event) {
  return contents.find(lineFor(event)) != std::string_view::npos;
}

}  // namespace tandem
