#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <stdexcept>

#include "base/log.hpp"
#include "tools/command/commands.hpp"

namespace tandem::command {
namespace {

namespace fs = std::filesystem;

/// Relative to the command itself, so that a build tree or an install may be moved.
fs::path findManifest() {
  const fs::path here = fs::read_symlink("/proc/self/exe").parent_path();
  const fs::path data = fs::path{INSTALL_DATA_DIRECTORY}.lexically_relative(INSTALL_BIN_DIRECTORY);
  const fs::path installed = (here / data / "vulkan/icd.d/tandem_icd.json").lexically_normal();
  const fs::path built = here.parent_path() / "manifest/tandem_dev_icd.json";
  for (const fs::path& manifest : {built, installed}) {
    if (fs::exists(manifest)) return manifest;
  }
  throw std::runtime_error(fmt::format("the driver's manifest is missing: {}", installed.string()));
}

}  // namespace

void setVariable(const char* name, const std::string& value) {
  if (setenv(name, value.c_str(), 1) != 0) {
    throw std::runtime_error(fmt::format("cannot set {}: {}", name, std::strerror(errno)));
  }
}

void selectDriver() {
  const std::string manifest = findManifest();
  if (manifest.find(':') != std::string::npos) {
    throw std::runtime_error(
        fmt::format("the Vulkan loader cannot use a path with a colon: {}", manifest));
  }
  // The first is for loaders before 1.3.207, which some programs bring along.
  setVariable("VK_ICD_FILENAMES", manifest);
  setVariable("VK_DRIVER_FILES", manifest);
  unsetenv("VK_ADD_DRIVER_FILES");
  unsetenv("VK_LOADER_DRIVERS_SELECT");
  unsetenv("VK_LOADER_DRIVERS_DISABLE");
}

int runProgram(char** arguments) {
  execvp(arguments[0], arguments);
  const int cause = errno;
  logError(fmt::format("cannot run {}: {}", arguments[0], std::strerror(cause)));
  return cause == ENOENT ? 127 : 126;
}

}  // namespace tandem::command
