#include "icd/call_scope.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <mutex>
#include <utility>
#include <vector>

#include "icd/device/device.hpp"

namespace tandem::icd {
namespace {

thread_local CallScope* innermost = nullptr;

/// It is held while a foreign handle is reported, so that the owner stays. A messenger may destroy
/// a device from there, as it ends the program.
std::recursive_mutex devicesMutex;
std::vector<Device*> devices;

/// Whether objects of a type hold nothing of their logical device, and so work on any.
bool isSelfContained(VkObjectType type) {
  switch (type) {
    case VK_OBJECT_TYPE_DESCRIPTOR_SET_LAYOUT:
    case VK_OBJECT_TYPE_DESCRIPTOR_UPDATE_TEMPLATE:
    case VK_OBJECT_TYPE_PIPELINE:
    case VK_OBJECT_TYPE_PIPELINE_CACHE:
    case VK_OBJECT_TYPE_PIPELINE_LAYOUT:
    case VK_OBJECT_TYPE_PRIVATE_DATA_SLOT:
    case VK_OBJECT_TYPE_RENDER_PASS:
    case VK_OBJECT_TYPE_SAMPLER:
    case VK_OBJECT_TYPE_SAMPLER_YCBCR_CONVERSION:
    case VK_OBJECT_TYPE_SHADER_MODULE: return true;
    default: return false;
  }
}

void sendFinding(Device& user, Device& owner, const Object& object, const char* command) {
  const group::DeviceMask owners = owner.group().physicalDevices();
  const group::DeviceMask users = user.group().physicalDevices();
  user.reporter().send(
      group::Severity::error, "Tandem-usage-foreign-handle",
      group::snapshotOf(owner.reporter(), object.debugInfo()),
      fmt::format("it belongs to a logical device of {}, but {} uses it on another, of {}. Give "
                  "each logical device its own, and share contents through external handles.",
                  describePhysicalDevices(owners), command, describePhysicalDevices(users)),
      {.devices = user.everyDevice(),
       .commands = {command},
       .foreignDevice = number(owners.lowest())});
}

/// Returns whether the call may use the object all the same.
[[gnu::cold, gnu::noinline]] bool reportForeign(Device& user, const Object& object,
                                                const char* command, CallScope::Outcome outcome) {
  using enum CallScope::Outcome;
  Device* owner = object.host().device();
  const std::lock_guard lock{devicesMutex};
  // Some calls never look at an object, and programs get away with one that they have destroyed.
  if (std::ranges::count(devices, owner) == 0) return true;
  sendFinding(user, *owner, object, command);
  if (outcome == goesOn || isSelfContained(object.debugInfo().type)) return true;
  const bool checked = user.group().options().checks && owner->group().options().checks;
  if (outcome == losesDevices || (outcome == losesUncheckedDevices && !checked)) {
    user.group().monitor().lose(fmt::format(
        "the device is lost: {} was given a handle of another logical device", command));
    owner->group().monitor().lose(
        fmt::format("the device is lost: one of its handles was given to {} of another", command));
  }
  return false;
}

}  // namespace

std::string describePhysicalDevices(group::DeviceMask positions) {
  std::string text = positions.count() == 1 ? "physical device" : "physical devices";
  for (const group::DeviceIndex position : positions)
    text += fmt::format("{} {}", position == positions.lowest() ? "" : ",", number(position));
  return text;
}

void CallScope::enter(const char* command, const Object* dispatchable, Outcome outcome) {
  current_ = &innermost;
  outer_ = std::exchange(*current_, this);
  command_ = command;
  device_ = dispatchable != nullptr ? dispatchable->host().device() : nullptr;
  outcome_ = outcome;
}

bool CallScope::checkOwner(const Object& object) {
  const CallScope* call = innermost;
  return call == nullptr || call->device_ == nullptr || object.host().device() == call->device_ ||
         reportForeign(*call->device_, object, call->command_, call->outcome_);
}

void CallScope::refuse() { throw ForeignHandle{}; }

void CallScope::addDevice(Device& device) {
  const std::lock_guard lock{devicesMutex};
  devices.push_back(&device);
  severalDevices_ = devices.size() > 1;
}

void CallScope::removeDevice(Device& device) {
  const std::lock_guard lock{devicesMutex};
  std::erase(devices, &device);
  severalDevices_ = devices.size() > 1;
}

}  // namespace tandem::icd
