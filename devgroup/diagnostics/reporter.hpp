// Misuse reports and findings: messages about the program's faults. None of them stops the program.
#pragma once

#include <vulkan/vulkan_core.h>

#include <atomic>
#include <cstdint>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "base/debug_object.hpp"
#include "base/findings.hpp"
#include "base/image_layout.hpp"
#include "devgroup/mask.hpp"

namespace tandem {
class ReportFolder;
}

namespace tandem::group {

/// Such as `image "shadows"` or `unnamed image`.
std::string describe(const char* kind, const std::string& name);

enum class Severity : uint8_t { warning, error };

struct TexelRegion {
  VkRect2D rectangle{};
  PlaneId plane;
  uint32_t level = 0;
  /// A depth slice of a 3D image.
  uint32_t layer = 0;
};

/// The first slice of a surface, to be shown in a report.
struct ReportImage {
  std::string caption;
  Surface surface;
};

/// What a report shows of a finding besides its text.
struct Evidence {
  /// Findings with the same id and key are repeats if their objects have the same type and debug
  /// name. If the key is empty, their texts are compared.
  std::string key;
  DeviceMask devices;
  std::vector<std::string> commands;
  /// The offset of the first byte, and of the one after the last.
  std::optional<std::pair<uint64_t, uint64_t>> bytes;
  std::optional<TexelRegion> texels;
  std::vector<ReportImage> images;
  /// The physical device behind the other access, where that is another logical device's.
  std::optional<uint32_t> foreignDevice;
};

struct Message {
  Severity severity = Severity::error;
  /// The VUID, or a name such as "Tandem-state-mask" where the specification has none.
  const char* id = nullptr;
  const DebugObjectInfo* subject = nullptr;
  /// The whole line: id, subject and cause.
  std::string text;
};

struct ReporterOptions {
  /// Passes a message on to the program's debug messengers.
  std::function<void(const Message&)> listener;
  std::span<const Suppression> suppressions;
  /// The report that findings are added to. Null for none.
  ReportFolder* folder = nullptr;
  /// The file that errors are added to. Empty: none.
  std::string errorLog;
  /// By device index: the device's place among the physical devices of the VkInstance.
  std::vector<uint32_t> physicalDevices;
};

/// Sends each distinct message once, up to 32 for an id or 256 with a key, to stderr and wherever
/// the options say, and counts its repeats.
class Reporter {
 public:
  explicit Reporter(ReporterOptions options) : options_{std::move(options)} {}
  /// Logs how many repeats were not printed.
  ~Reporter();
  Reporter(const Reporter&) = delete;
  Reporter& operator=(const Reporter&) = delete;

  /// `cause` gives the offending values, as in "device mask 0x4 has bits beyond the 2 devices".
  void error(const char* id, const DebugObjectInfo& subject, const std::string& cause);
  void warn(const char* id, const DebugObjectInfo& subject, const std::string& cause);
  void send(Severity severity, const char* id, const DebugObjectInfo& subject,
            const std::string& cause, const Evidence& evidence);
  /// For messages at the exit of the process, when the program may be half destroyed.
  void dropListener() { options_.listener = nullptr; }
  uint64_t sentCount() const { return sent_; }

  /// These two set and get a debug name, and are safe while a queue thread reports on the object.
  void rename(DebugObjectInfo& subject, std::string name);
  std::string nameOf(const DebugObjectInfo& subject);

 private:
  ReporterOptions options_;
  std::mutex mutex_;
  std::map<std::string, std::set<std::string>> sentById_;
  std::atomic<uint64_t> sent_ = 0;
  uint64_t repeats_ = 0;
};

}  // namespace tandem::group
