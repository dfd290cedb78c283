#include "base/settings.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <utility>

#include "base/log.hpp"
#include "base/parsing.hpp"
#include "base/run_log.hpp"
#include "platform/machine.hpp"

namespace tandem {
namespace {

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

bool parseGroups(std::string_view text, Settings& settings) {
  std::vector<uint32_t> sizes;
  uint32_t total = 0;
  for (const std::string_view item : listItems(text)) {
    if (!parseNumber(item, 1U, VK_MAX_DEVICE_GROUP_SIZE - total, sizes.emplace_back()))
      return false;
    total += sizes.back();
  }
  if (settings.devicesGiven && total != settings.devices) return false;
  settings.devices = total;
  settings.hardware.groups = std::move(sizes);
  return true;
}

bool parseProfile(std::string_view text, Settings& settings) {
  bool minimal = false;
  if (!parseWord(text, minimal, {{"ideal", false}, {"minimal", true}})) return false;
  if (minimal) {
    settings.hardware.peerFeatures = VK_PEER_MEMORY_FEATURE_COPY_DST_BIT;
    settings.hardware.subsetAllocation = false;
    settings.hardware.sharesAcrossUuids = false;
    settings.hardware.presentModes = VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR;
  }
  return true;
}

bool parsePeerFeatures(std::string_view text, Settings& settings) {
  return parseFlags(text, VK_PEER_MEMORY_FEATURE_COPY_DST_BIT, settings.hardware.peerFeatures,
                    {{"copy-src", VK_PEER_MEMORY_FEATURE_COPY_SRC_BIT},
                     {"copy-dst", VK_PEER_MEMORY_FEATURE_COPY_DST_BIT},
                     {"generic-src", VK_PEER_MEMORY_FEATURE_GENERIC_SRC_BIT},
                     {"generic-dst", VK_PEER_MEMORY_FEATURE_GENERIC_DST_BIT}});
}

bool parsePresentModes(std::string_view text, Settings& settings) {
  return parseFlags(
      text, VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR, settings.hardware.presentModes,
      {{"local", VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR},
       {"remote", VK_DEVICE_GROUP_PRESENT_MODE_REMOTE_BIT_KHR},
       {"sum", VK_DEVICE_GROUP_PRESENT_MODE_SUM_BIT_KHR},
       {"local-multi-device", VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_MULTI_DEVICE_BIT_KHR}});
}

bool parsePresenters(std::string_view text, Settings& settings) {
  uint32_t presenters = 0;
  for (const std::string_view item : listItems(text)) {
    uint32_t device = 0;
    if (!parseNumber(item, 0U, settings.devices - 1, device)) return false;
    presenters |= 1U << device;
  }
  settings.hardware.presenters = presenters;
  return true;
}

bool parseConformanceVersion(std::string_view text, Settings& settings) {
  const std::vector<std::string_view> items = listItems(text, '.');
  std::array<uint8_t, 4> parts{};
  if (items.size() != parts.size()) return false;
  for (size_t index = 0; index < parts.size(); ++index)
    if (!parseNumber<uint8_t>(items[index], 0, UINT8_MAX, parts[index])) return false;
  settings.hardware.conformanceVersion = {parts[0], parts[1], parts[2], parts[3]};
  return true;
}

bool parseThreads(std::string_view text, Settings& settings) {
  if (!parseNumber(text, 1U, 1024U, settings.threads)) return false;
  if (const uint32_t cores = allowedCores(); settings.threads > cores) {
    settings.warnings.push_back(
        fmt::format("TANDEM_THREADS={} is capped at {}, the cores that the process may use",
                    settings.threads, cores));
  }
  return true;
}

bool parseClockOffset(std::string_view text, Settings& settings) {
  constexpr uint64_t second = 1'000'000'000;
  const size_t digits = std::min(text.find_first_not_of("0123456789"), text.size());
  uint64_t unit = 0;
  uint64_t count = 0;
  if (!parseWord(trimmed(text.substr(digits)), unit,
                 {{"", 1}, {"ns", 1}, {"us", 1'000}, {"ms", 1'000'000}, {"s", second}}) ||
      !parseNumber<uint64_t>(text.substr(0, digits), 0, 1'000'000 * second / unit, count))
    return false;
  settings.hardware.clockOffsetNanoseconds = count * unit;
  return true;
}

constexpr const char* anyCall = "a number from 1 on";
constexpr const char* anyDirectory = "a directory that can be written to or created";
constexpr const char* anySize = "1 to 1048576, or a whole number with a unit such as 512M or 4G";
constexpr const char* anyToggle = "1, true, on or yes; 0, false, off or no";

// A row may depend on those above it, and override them.
constexpr Setting table[] = {
    {.variable = "TANDEM_DEVICES",
     .flags = "-n,--devices",
     .placeholder = "N",
     .summary = "Physical devices (default 2)",
     .allowed = "1 to 32",
     .parse =
         [](std::string_view text, Settings& settings) {
           settings.devicesGiven = true;
           return parseNumber(text, 1U, 32U, settings.devices);
         }},
    {.variable = "TANDEM_GROUPS",
     .flags = "--groups",
     .placeholder = "SIZES",
     .summary = "The size of each device group (default: all devices form one)",
     .allowed = "sizes such as 2,2 that add up to at most 32, and to TANDEM_DEVICES if that is set",
     .parse = parseGroups},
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
    {.variable = "TANDEM_CONFORMANCE_VERSION",
     .flags = "--conformance-version",
     .placeholder = "V",
     .summary =
         "Simulate a conformance version, without which wgpu hides a driver (default 0.0.0.0)",
     .allowed = "four numbers up to 255, such as 1.3.0.0",
     .parse = parseConformanceVersion},
    {.variable = "TANDEM_CHECK",
     .flags = "--check",
     .kind = Setting::Kind::toggle,
     .summary = "Find missing transfers, races and other multi-GPU bugs",
     .allowed = anyToggle,
     .parse = [](std::string_view text,
                 Settings& settings) { return parseToggle(text, settings.check); }},
    {.variable = "TANDEM_THOROUGH",
     .flags = "--thorough",
     .kind = Setting::Kind::toggle,
     .summary = "Like --check, and also find races inside a draw or dispatch, and early host reads",
     .allowed = anyToggle,
     .parse =
         [](std::string_view text, Settings& settings) {
           const bool valid = parseToggle(text, settings.thorough);
           settings.check = settings.check || settings.thorough;
           return valid;
         }},
    {.variable = "TANDEM_REPORT",
     .flags = "--report",
     .kind = Setting::Kind::path,
     .placeholder = "DIR",
     .summary = "Write findings.json, trace.json and index.html there",
     .allowed = anyDirectory,
     .parse = [](std::string_view text,
                 Settings& settings) { return parseDirectory(text, settings.reportDirectory); }},
    {.variable = "TANDEM_SUPPRESS",
     .flags = "--suppress",
     .kind = Setting::Kind::path,
     .placeholder = "FILE",
     .summary = "Leave out the findings that it lists, each as a kind and an object's name",
     .allowed = "a text file",
     .parse =
         [](std::string_view text, Settings& settings) {
           settings.suppressionFile = text;
           return true;
         }},
    {.variable = "TANDEM_ERROR_LOG",
     .flags = "--error-log",
     .kind = Setting::Kind::path,
     .placeholder = "FILE",
     .summary = "Add each error to this file, and add to a report that is there already",
     .allowed = "a file that can be written to or created",
     .parse = [](std::string_view text,
                 Settings& settings) { return parseOutputFile(text, settings.errorLog); }},
    {.variable = "TANDEM_PROFILE",
     .flags = "--profile",
     .placeholder = "NAME",
     .summary = "What a group can do: everything, or the least that Vulkan allows (default ideal)",
     .allowed = "ideal or minimal",
     .parse = parseProfile},
    {.variable = "TANDEM_PEER_FEATURES",
     .flags = "--peer-features",
     .placeholder = "LIST",
     .summary = "What a device may do to another's local memory (default: the profile's)",
     .allowed = "copy-dst, and after commas any of copy-src, generic-src and generic-dst",
     .parse = parsePeerFeatures},
    {.variable = "TANDEM_PRESENT_MODES",
     .flags = "--present-modes",
     .placeholder = "LIST",
     .summary = "The present modes of a group (default: the profile's)",
     .allowed = "local, and after commas any of remote, sum and local-multi-device",
     .parse = parsePresentModes},
    {.variable = "TANDEM_PRESENTERS",
     .flags = "--presenters",
     .placeholder = "LIST",
     .summary = "The devices that have a presentation engine (default: all)",
     .allowed = "devices that exist, counted from 0, such as 0,1",
     .parse = parsePresenters},
    {.variable = "TANDEM_SHARE_ACROSS_UUIDS",
     .flags = "--share-across-uuids",
     .placeholder = "ON",
     .summary = "Import opaque descriptors of other physical devices (default: the profile's)",
     .allowed = anyToggle,
     .parse =
         [](std::string_view text, Settings& settings) {
           return parseToggle(text, settings.hardware.sharesAcrossUuids);
         }},
    {.variable = "TANDEM_NON_COHERENT_MEMORY",
     .flags = "--non-coherent-memory",
     .kind = Setting::Kind::toggle,
     .summary = "Add a memory type that the host must flush and invalidate",
     .allowed = anyToggle,
     .parse =
         [](std::string_view text, Settings& settings) {
           return parseToggle(text, settings.hardware.nonCoherentMemory);
         }},
    {.variable = "TANDEM_CLOCK_OFFSET",
     .flags = "--clock-offset",
     .placeholder = "TIME",
     .summary = "How far each device's clock is ahead of the one before it (default 0)",
     .allowed = "nanoseconds, or a whole number with ns, us, ms or s; at most 1000000s",
     .parse = parseClockOffset},
    {.variable = "TANDEM_HEAP_SIZE",
     .flags = "--heap-size",
     .placeholder = "MIB",
     .summary = "Each device's local memory, in MiB (default: half of what the process may use)",
     .allowed = anySize,
     .parse =
         [](std::string_view text, Settings& settings) {
           return parseMebibytes(text, settings.hardware.heapMebibytes);
         }},
    {.variable = "TANDEM_SKEW",
     .flags = "--skew",
     .placeholder = "SEED",
     .summary = "Delay the devices against each other, in an order that the seed chooses",
     .allowed = "0 to 4294967295",
     .parse =
         [](std::string_view text, Settings& settings) {
           return parseNumber(text, 0U, UINT32_MAX, settings.hardware.skew.emplace());
         }},
    {.variable = "TANDEM_LOSE_AT_SUBMIT",
     .flags = "--lose-at-submit",
     .placeholder = "N",
     .summary = "Lose the device in the N-th submission",
     .allowed = anyCall,
     .parse =
         [](std::string_view text, Settings& settings) {
           return parseNumber<uint64_t>(text, 1, UINT64_MAX, settings.hardware.losingSubmit);
         }},
    {.variable = "TANDEM_FAIL_ALLOCATION",
     .flags = "--fail-allocation",
     .placeholder = "N",
     .summary = "Let the N-th vkAllocateMemory run out of memory",
     .allowed = anyCall,
     .parse =
         [](std::string_view text, Settings& settings) {
           return parseNumber<uint64_t>(text, 1, UINT64_MAX, settings.hardware.failingAllocation);
         }},
    {.variable = "TANDEM_TIME_LIMIT",
     .flags = "--time-limit",
     .placeholder = "SECONDS",
     .summary = "Lose the device when a shader loops (default 600) or a wait is stuck for longer",
     .allowed = "1 to 1000000; off or 0",
     .parse =
         [](std::string_view text, Settings& settings) {
           settings.timeLimitGiven = true;
           return parseWord(text, settings.timeLimitSeconds, {{"off", 0}}) ||
                  parseNumber(text, 0U, 1'000'000U, settings.timeLimitSeconds);
         }},
    {.variable = "TANDEM_THREADS",
     .flags = "--threads",
     .placeholder = "N",
     .summary = "Workers of each device (default: the cores that the process may use)",
     .allowed = "1 to 1024",
     .parse = parseThreads},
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
     .summary = "Which code is optimised, and not left as quick baseline code (default hot)",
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
     .allowed = anySize,
     .parse = [](std::string_view text,
                 Settings& settings) { return parseMebibytes(text, settings.cacheMebibytes); }},
    {.variable = "TANDEM_REFRESH_RATE",
     .flags = "--refresh-rate",
     .placeholder = "HZ",
     .summary = "The frames a second that FIFO and MAILBOX show in an X11 window (default 60)",
     .allowed = "1 to 1000; off or 0",
     .parse =
         [](std::string_view text, Settings& settings) {
           return parseWord(text, settings.refreshRate, {{"off", 0}}) ||
                  parseNumber(text, 0U, 1000U, settings.refreshRate);
         }},
    {.variable = "TANDEM_CAPTURE",
     .flags = "--capture",
     .kind = Setting::Kind::path,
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
     .kind = Setting::Kind::path,
     .placeholder = "DIR",
     .summary = "Write each shader's IR and each routine's assembly there",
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
    {.variable = "TANDEM_VERIFY_IR",
     .flags = "--verify-ir",
     .kind = Setting::Kind::toggle,
     .summary = "Check each shader's IR after each compiler pass",
     .allowed = anyToggle,
     .parse = [](std::string_view text,
                 Settings& settings) { return parseToggle(text, settings.verifyIr); }},
};

}  // namespace

void warnOfUnknownSettings() {
  // clearenv() leaves no array at all.
  for (char** entry = environ; entry != nullptr && *entry != nullptr; ++entry) {
    const std::string_view assignment = *entry;
    const size_t equals = assignment.find('=');
    if (equals == std::string_view::npos || trimmed(assignment.substr(equals + 1)).empty())
      continue;
    const std::string_view name = assignment.substr(0, equals);
    const auto isSpelt = [](std::string_view one, std::string_view other) {
      return std::ranges::equal(one, other, {}, lowerCase, lowerCase);
    };
    const auto* meant = std::ranges::find_if(
        table, [&](const Setting& setting) { return isSpelt(name, setting.variable); });
    if (meant != std::end(table) && name != meant->variable) {
      logWarning(fmt::format("{} is ignored; the setting is spelt {}", name, meant->variable));
    } else if (meant == std::end(table) && name.starts_with("TANDEM_") && name != runLogVariable) {
      logWarning(fmt::format("{} is not a setting and is ignored; `tandem --help` lists them",
                             printable(name)));
    }
  }
}

std::string Setting::text() const {
  const char* given = std::getenv(variable);
  const std::string_view value = trimmed(given == nullptr ? "" : given);
  return kind == Kind::path ? expandHome(value) : std::string{value};
}

Result<void> Setting::read(Settings& settings) const {
  const std::string value = text();
  if (value.empty() || parse(value, settings)) return {};
  return Error{VK_ERROR_INITIALIZATION_FAILED, fmt::format("{}=\"{}\" is not valid; allowed: {}",
                                                           variable, printable(value), allowed)};
}

std::span<const Setting> settingTable() { return table; }

Result<Settings> readSettings() {
  Settings settings;
  for (const Setting& setting : table) {
    if (const auto result = setting.read(settings); !result) return result.error();
  }
  if (!settings.suppressionFile.empty()) {
    auto suppressions = readSuppressions(settings.suppressionFile, settings.warnings);
    if (!suppressions)
      return Error{suppressions.error().code,
                   "TANDEM_SUPPRESS: " + printable(suppressions.error().message)};
    settings.suppressions = std::move(*suppressions);
  }
  return settings;
}

}  // namespace tandem
