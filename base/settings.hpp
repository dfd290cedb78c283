// The TANDEM_* settings, as the driver uses them.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/findings.hpp"
#include "base/hardware.hpp"
#include "base/result.hpp"
#include "platform/cpu.hpp"

namespace tandem {

/// Which routines get optimised code in place of baseline code.
enum class Optimize : uint8_t { hot, always, never };

/// Presented frames, counted from 0, both ends included.
struct FrameRange {
  uint64_t first = 0;
  uint64_t last = UINT64_MAX;
};

struct Settings {
  uint32_t devices = 2;
  /// Whether the user set `devices`.
  bool devicesGiven = false;
  Hardware hardware;
  bool check = false;
  /// Also look for the faults that cost more to find. It implies `check`.
  bool thorough = false;
  /// Paths, each of which is empty if it is not set.
  std::string reportDirectory;
  std::string errorLog;
  std::string suppressionFile;
  std::vector<Suppression> suppressions;
  VkPhysicalDeviceType deviceType = VK_PHYSICAL_DEVICE_TYPE_CPU;
  /// The workers of each device. 0 stands for the cores that the process may use.
  uint32_t threads = 0;
  /// How long a shader may loop. 0 stands for no limit.
  uint32_t timeLimitSeconds = 600;
  /// Whether the user set `timeLimitSeconds`. Only then does it hold for waits too.
  bool timeLimitGiven = false;
  /// The subgroup size: 4, 8 or 16. 0 follows the instruction set.
  uint32_t lanes = 0;
  /// The most that generated code may ask of the CPU. It never uses more than the CPU has.
  InstructionSet instructionSet = InstructionSet::avx512;
  /// Where presented frames are saved. Empty: nowhere.
  std::string captureDirectory;
  FrameRange captureFrames;
  /// Also save each device's instance of a captured frame.
  bool captureInstances = false;
  /// Show a pixel that overflows in a SUM present as magenta, not saturated.
  bool markSumOverflow = false;
  /// Where each compiled routine's IR and assembly are written. Empty: nowhere.
  std::string dumpDirectory;
  Optimize optimize = Optimize::hot;
  bool diskCache = true;
  uint32_t cacheMebibytes = 256;
  bool perfMap = false;
  /// Run the shader compiler's IR verifier after each pass.
  bool verifyIr = false;
  /// The refresh rate that X11 windows are paced by, in Hz. 0: they are not paced.
  uint32_t refreshRate = 60;
  /// What is allowed in the settings, but probably does not do what was meant.
  std::vector<std::string> warnings;
};

/// One row of the table that yields the environment variables, the command's flags and its help.
struct Setting {
  enum class Kind : uint8_t { value, path, toggle };

  const char* variable;
  /// The flags of the `tandem` command, separated by commas.
  const char* flags;
  Kind kind = Kind::value;
  /// What stands for the value in the help.
  const char* placeholder = "";
  const char* summary;
  const char* allowed;
  /// Takes text that is trimmed and not empty. False if the text is not allowed.
  bool (*parse)(std::string_view text, Settings& settings);

  /// The variable's value without the spaces around it, and a path with `~` expanded. Empty means
  /// unset.
  std::string text() const;
  /// Stores the variable's value, if it has one.
  Result<void> read(Settings& settings) const;
};

std::span<const Setting> settingTable();

/// Reads the settings from the process's environment, and the files that it names.
Result<Settings> readSettings();
void warnOfUnknownSettings();

}  // namespace tandem
