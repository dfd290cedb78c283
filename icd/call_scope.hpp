// Finds the handles of one logical device that are used on another.
//
// The glue of each entry point opens a `CallScope`, and `fromHandle` compares the owner of each
// object with it. While the process has only one logical device, both do nothing.
#pragma once

#include <atomic>
#include <cstdint>
#include <string>

#include "devgroup/mask.hpp"
#include "icd/handles.hpp"

namespace tandem::icd {

class Object;

/// Ends a call that was given a foreign handle. That is reported already.
struct ForeignHandle {};

/// The entry point that a thread is in.
class CallScope {
 public:
  /// What becomes of a call that is given a foreign handle.
  enum class Outcome : uint8_t {
    /// It only reads or destroys the object, which needs nothing of the calling device.
    goesOn,
    fails,
    /// It leaves behind an object that no queue could use safely.
    losesDevices,
    /// It leaves a null descriptor, which only checked shaders are sure to survive.
    losesUncheckedDevices,
  };

  /// `dispatchable` is the call's VkDevice, VkQueue or VkCommandBuffer. It may be null.
  CallScope(const char* command, const void* dispatchable, Outcome outcome) {
    if (isNeeded()) [[unlikely]]
      enter(command, static_cast<const Object*>(dispatchable), outcome);
  }
  ~CallScope() {
    if (current_ != nullptr) *current_ = outer_;
  }
  CallScope(const CallScope&) = delete;
  CallScope& operator=(const CallScope&) = delete;

  static bool isNeeded() { return severalDevices_.load(std::memory_order_relaxed); }
  /// Reports an object of another logical device. Returns whether the call may use the object.
  static bool checkOwner(const Object& object);
  [[noreturn]] static void refuse();

  /// These two keep the list of the logical devices that exist.
  static void addDevice(Device& device);
  static void removeDevice(Device& device);

 private:
  void enter(const char* command, const Object* dispatchable, Outcome outcome);

  static inline std::atomic<bool> severalDevices_ = false;

  /// The thread's pointer to its innermost scope. If this is null, the other members are not set.
  CallScope** current_ = nullptr;
  CallScope* outer_;
  const char* command_;
  Device* device_;
  Outcome outcome_;
};

/// Such as "physical device 1" or "physical devices 2, 3".
std::string describePhysicalDevices(group::DeviceMask positions);

}  // namespace tandem::icd
