#include "base/settings.hpp"

#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <cstdlib>
#include <initializer_list>
#include <utility>

#include "base/log.hpp"

namespace tandem {
namespace {

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view spaces = " \t\r\n\v\f";
  const size_t first = text.find_first_not_of(spaces);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(spaces) - first + 1);
}

/// Not std::tolower, which follows the host program's locale.
char lowerCase(char letter) {
  return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
}

/// Spells out control characters, so that a message stays on one line.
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

template <class Number>
bool parseNumber(std::string_view text, Number least, Number most, Number& result) {
  Number number = 0;
  const char* end = text.data() + text.size();
  const auto [stop, problem] = std::from_chars(text.data(), end, number);
  if (problem != std::errc{} || stop != end || number < least || number > most) return false;
  result = number;
  return true;
}

template <class Value>
bool parseWord(std::string_view text, Value& result,
               std::initializer_list<std::pair<std::string_view, Value>> words) {
  for (const auto& [word, value] : words) {
    if (std::ranges::equal(text, word, {}, lowerCase)) {
      result = value;
      return true;
    }
  }
  return false;
}

bool parseToggle(std::string_view text, bool& result) {
  return parseWord(text, result, {{"1", true}, {"true", true}, {"on", true}, {"yes", true}}) ||
         parseWord(text, result, {{"0", false}, {"false", false}, {"off", false}, {"no", false}});
}

bool parseFrames(std::string_view text, FrameRange& result) {
  const size_t dash = text.find('-');
  const std::string_view first = trimmed(text.substr(0, dash));
  const std::string_view last =
      dash == std::string_view::npos ? first : trimmed(text.substr(dash + 1));
  FrameRange range;
  if (!parseNumber(first, range.first, range.last, range.first)) return false;
  if (!last.empty() && !parseNumber(last, range.first, range.last, range.last)) return false;
  result = range;
  return true;
}

/// Whether `path`, or else the nearest of its parents that exists, is a directory open to writing.
bool canHoldFiles(const std::string& path) {
  struct stat status{};
  if (stat(path.c_str(), &status) == 0) {
    return S_ISDIR(status.st_mode) && access(path.c_str(), W_OK | X_OK) == 0;
  }
  if (errno != ENOENT || path == ".") return false;
  const size_t slash = path.rfind('/');
  return canHoldFiles(slash == std::string::npos ? "."
                                                 : path.substr(0, std::max<size_t>(slash, 1)));
}

bool parseDirectory(std::string_view text, std::string& result) {
  std::string path{text};
  if (!canHoldFiles(path)) return false;
  result = std::move(path);
  return true;
}

constexpr const char* anyDirectory = "a directory that can be written to or created";
constexpr const char* anyToggle = "1, true, on or yes; 0, false, off or no";

constexpr Setting table[] = {
    {.variable = "TANDEM_DEVICES",
     .flags = "-n,--devices",
     .placeholder = "N",
     .summary = "Physical devices in the group (default 2)",
     .allowed = "1 to 32",
     .parse = [](std::string_view text,
                 Settings& settings) { return parseNumber(text, 1U, 32U, settings.devices); }},
    {.variable = "TANDEM_DEVICE_TYPE",
     .flags = "--device-type",
     .placeholder = "TYPE",
     .summary = "The type that the devices report (default cpu, but discrete under `tandem run`)",
     .allowed = "cpu, discrete, integrated, virtual or other",
     .parse =
         [](std::string_view text, Settings& settings) {
           return parseWord(text, settings.deviceType,
                            {{"cpu", VK_PHYSICAL_DEVICE_TYPE_CPU},
                             {"discrete", VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU},
                             {"integrated", VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU},
                             {"virtual", VK_PHYSICAL_DEVICE_TYPE_VIRTUAL_GPU},
                             {"other", VK_PHYSICAL_DEVICE_TYPE_OTHER}});
         }},
    {.variable = "TANDEM_THREADS",
     .flags = "--threads",
     .placeholder = "N",
     .summary = "Workers of each device (default: the cores that the process may use)",
     .allowed = "1 to 1024",
     .parse = [](std::string_view text,
                 Settings& settings) { return parseNumber(text, 1U, 1024U, settings.threads); }},
    {.variable = "TANDEM_LANES",
     .flags = "--lanes",
     .placeholder = "N",
     .summary = "Shader invocations that run side by side (default: follows the instruction set)",
     .allowed = "4, 8 or 16",
     .parse =
         [](std::string_view text, Settings& settings) {
           return parseWord(text, settings.lanes, {{"4", 4}, {"8", 8}, {"16", 16}});
         }},
    {.variable = "TANDEM_ISA",
     .flags = "--isa",
     .placeholder = "SET",
     .summary = "The most that generated code may ask of the CPU (default: all that it has)",
     .allowed = "sse2, avx2 or avx512",
     .parse =
         [](std::string_view text, Settings& settings) {
           return parseWord(text, settings.instructionSet,
                            {{"sse2", InstructionSet::sse2},
                             {"avx2", InstructionSet::avx2},
                             {"avx512", InstructionSet::avx512}});
         }},
    {.variable = "TANDEM_OPTIMIZE",
     .flags = "--optimize",
     .placeholder = "WHICH",
     .summary = "Which code is optimised, and not left as a quick draft (default hot)",
     .allowed = "hot, always or never",
     .parse =
         [](std::string_view text, Settings& settings) {
           return parseWord(
               text, settings.optimize,
               {{"hot", Optimize::hot}, {"always", Optimize::always}, {"never", Optimize::never}});
         }},
    {.variable = "TANDEM_CACHE",
     .flags = "--cache",
     .placeholder = "ON",
     .summary = "Keep compiled code on disk, under XDG_CACHE_HOME (default on)",
     .allowed = anyToggle,
     .parse = [](std::string_view text,
                 Settings& settings) { return parseToggle(text, settings.diskCache); }},
    {.variable = "TANDEM_CACHE_SIZE",
     .flags = "--cache-size",
     .placeholder = "MIB",
     .summary = "The most that the code on disk may take, in MiB (default 256)",
     .allowed = "1 to 1048576",
     .parse =
         [](std::string_view text, Settings& settings) {
           return parseNumber(text, 1U, 1U << 20, settings.cacheMebibytes);
         }},
    {.variable = "TANDEM_CAPTURE",
     .flags = "--capture",
     .kind = Setting::Kind::directory,
     .placeholder = "DIR",
     .summary = "Save presented frames there as PNG",
     .allowed = anyDirectory,
     .parse = [](std::string_view text,
                 Settings& settings) { return parseDirectory(text, settings.captureDirectory); }},
    {.variable = "TANDEM_CAPTURE_FRAMES",
     .flags = "--capture-frames",
     .placeholder = "RANGE",
     .summary = "The frames to save, counted from 0 (default: all)",
     .allowed = "a frame (7), a range with both ends (10-19) or an open range (100-)",
     .parse = [](std::string_view text,
                 Settings& settings) { return parseFrames(text, settings.captureFrames); }},
    {.variable = "TANDEM_CAPTURE_INSTANCES",
     .flags = "--capture-instances",
     .kind = Setting::Kind::toggle,
     .summary = "Also save each device's instance of a captured frame",
     .allowed = anyToggle,
     .parse = [](std::string_view text,
                 Settings& settings) { return parseToggle(text, settings.captureInstances); }},
    {.variable = "TANDEM_SUM_OVERFLOW",
     .flags = "--sum-overflow",
     .placeholder = "LOOK",
     .summary = "What a pixel that overflows in a SUM present looks like (default saturate)",
     .allowed = "saturate or magenta",
     .parse =
         [](std::string_view text, Settings& settings) {
           return parseWord(text, settings.markSumOverflow,
                            {{"saturate", false}, {"magenta", true}});
         }},
    {.variable = "TANDEM_DUMP",
     .flags = "--dump",
     .kind = Setting::Kind::directory,
     .placeholder = "DIR",
     .summary = "Write each compiled routine's IR and assembly there",
     .allowed = anyDirectory,
     .parse = [](std::string_view text,
                 Settings& settings) { return parseDirectory(text, settings.dumpDirectory); }},
    {.variable = "TANDEM_PERF_MAP",
     .flags = "--perf-map",
     .kind = Setting::Kind::toggle,
     .summary = "Name compiled routines for perf, in /tmp/perf-PID.map",
     .allowed = anyToggle,
     .parse = [](std::string_view text,
                 Settings& settings) { return parseToggle(text, settings.perfMap); }},
};

void warnOfUnknownNames() {
  // clearenv() leaves no array at all.
  for (char** entry = environ; entry != nullptr && *entry != nullptr; ++entry) {
    const std::string_view assignment = *entry;
    const size_t equals = assignment.find('=');
    if (!assignment.starts_with("TANDEM_") || equals == std::string_view::npos) continue;
    const std::string_view name = assignment.substr(0, equals);
    const bool known = std::ranges::find(table, name, &Setting::variable) != std::end(table);
    if (known || trimmed(assignment.substr(equals + 1)).empty()) continue;
    logWarning(fmt::format("{} is not a setting and is ignored; `tandem --help` lists them",
                           printable(name)));
  }
}

}  // namespace

std::string_view Setting::text() const {
  const char* value = std::getenv(variable);
  return trimmed(value == nullptr ? "" : value);
}

Result<void> Setting::read(Settings& settings) const {
  const std::string_view value = text();
  if (value.empty() || parse(value, settings)) return {};
  return Error{VK_ERROR_INITIALIZATION_FAILED, fmt::format("{}=\"{}\" is not valid; allowed: {}",
                                                           variable, printable(value), allowed)};
}

std::span<const Setting> settingTable() { return table; }

Result<Settings> readSettings() {
  warnOfUnknownNames();
  Settings settings;
  for (const Setting& setting : table) {
    if (const auto result = setting.read(settings); !result) return result.error();
  }
  return settings;
}

}  // namespace tandem
