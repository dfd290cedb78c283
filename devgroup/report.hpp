// Messages about a program's misuse of the device group. None of them stops the program.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>
#include <functional>
#include <map>
#include <mutex>
#include <set>
#include <string>

namespace tandem::group {

/// The object that a message is about.
struct Subject {
  VkObjectType type = VK_OBJECT_TYPE_UNKNOWN;
  /// Passed on to the listener, and never looked into.
  uint64_t identity = 0;
  const char* kind = "object";
  /// The debug name. Empty where the program gave none.
  std::string name;
};

enum class Severity : uint8_t { warning, error };

struct Report {
  Severity severity = Severity::error;
  /// The VUID, or a name such as "Tandem-state-mask" where the specification has none.
  const char* id = nullptr;
  const Subject* subject = nullptr;
  /// The whole line: id, subject and cause.
  std::string text;
};

/// Sends each distinct message once to stderr and to the listener, and counts its repeats.
class Reporter {
 public:
  using Listener = std::function<void(const Report&)>;

  explicit Reporter(Listener listener) : listener_{std::move(listener)} {}
  /// Says how many repeats there were.
  ~Reporter();
  Reporter(const Reporter&) = delete;
  Reporter& operator=(const Reporter&) = delete;

  /// `cause` gives the offending values, as in "device mask 0x4 has bits beyond the 2 devices".
  void error(const char* id, const Subject& subject, const std::string& cause);
  void warn(const char* id, const Subject& subject, const std::string& cause);

  /// Safe while a queue reports on `subject`.
  void rename(Subject& subject, std::string name);

 private:
  void send(Severity severity, const char* id, const Subject& subject, const std::string& cause);

  Listener listener_;
  std::mutex mutex_;
  std::map<std::string, std::set<std::string>> sentById_;
  uint64_t repeats_ = 0;
};

}  // namespace tandem::group
