// The TANDEM_* settings, as the driver uses them.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <string>

#include "base/result.hpp"

namespace tandem {

/// The most that generated code may ask of the CPU. It never uses more than the CPU has.
enum class InstructionSet : uint8_t { sse2, avx2, avx512 };

/// Presented frames, counted from 0, both ends included.
struct FrameRange {
  uint64_t first = 0;
  uint64_t last = UINT64_MAX;
};

struct Settings {
  uint32_t devices = 2;
  VkPhysicalDeviceType deviceType = VK_PHYSICAL_DEVICE_TYPE_CPU;
  /// Workers of each device. 0 stands for the cores that the process may use.
  uint32_t threads = 0;
  /// 4, 8 or 16. 0 follows the instruction set.
  uint32_t lanes = 0;
  InstructionSet instructionSet = InstructionSet::avx512;
  /// Where presented frames are saved. Empty: nowhere.
  std::string captureDirectory;
  FrameRange captureFrames;
  /// Where each compiled routine's IR and assembly are written. Empty: nowhere.
  std::string dumpDirectory;
};

/// Reads the process's environment, and warns of TANDEM_* names that it does not know.
Result<Settings> readSettings();

}  // namespace tandem
