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

std::string findOwnFile(const char* built, const char* installed) {
  namespace fs = std::filesystem;
  const fs::path here = fs::read_symlink("/proc/self/exe").parent_path();
  if (const fs::path file = here.parent_path() / built; fs::exists(file)) return file;
  const fs::path data = fs::path{INSTALL_DATA_DIRECTORY}.lexically_relative(INSTALL_BIN_DIRECTORY);
  const fs::path file = (here / data / installed).lexically_normal();
  if (!fs::exists(file))
    throw std::runtime_error(fmt::format("the install lacks {}", file.string()));
  return file;
}

std::string ownManifest() {
  return findOwnFile("manifest/tandem_dev_icd.json", "vulkan/icd.d/tandem_icd.json");
}

void setVariable(const char* name, const std::string& value) {
  if (setenv(name, value.c_str(), 1) != 0) {
    throw std::runtime_error(fmt::format("cannot set {}: {}", name, std::strerror(errno)));
  }
}

void selectDriver(const std::string& manifest) {
  if (manifest.find(':') != std::string::npos) {
    throw std::runtime_error(
        fmt::format("the Vulkan loader cannot use a path with a colon: {}", manifest));
  }
  // The first is for loaders before 1.3.207, which some programs bring along.
  setVariable("VK_ICD_FILENAMES", manifest);
  setVariable("VK_DRIVER_FILES", manifest);
  // Mesa's implicit layer, and each of these, would hide or reorder the devices.
  setVariable("NODEVICE_SELECT", "1");
  for (const char* filter :
       {"MESA_VK_DEVICE_SELECT", "MESA_VK_DEVICE_SELECT_FORCE_DEFAULT_DEVICE",
        "VK_ADD_DRIVER_FILES", "VK_LOADER_DEVICE_ID_FILTER", "VK_LOADER_DEVICE_SELECT",
        "VK_LOADER_DRIVER_ID_FILTER", "VK_LOADER_DRIVERS_DISABLE", "VK_LOADER_DRIVERS_SELECT",
        "VK_LOADER_VENDOR_ID_FILTER"})
    unsetenv(filter);
}

int runProgram(char** arguments) {
  execvp(arguments[0], arguments);
  const int cause = errno;
  logError(fmt::format("cannot run {}: {}", arguments[0], std::strerror(cause)));
  return cause == ENOENT ? 127 : 126;
}

}  // namespace tandem::command
