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

void report(Device& user, Device& owner, const Object& object, const char* command) {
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
  Device* owner = object.host().device();
  if (call == nullptr || call->device_ == nullptr || owner == call->device_) return true;
  const std::lock_guard lock{devicesMutex};
  // Some calls never look at an object, and programs get away with one that they have destroyed.
  if (std::ranges::count(devices, owner) == 0) return true;
  report(*call->device_, *owner, object, call->command_);
  if (call->outcome_ == Outcome::goesOn || isSelfContained(object.debugInfo().type)) return true;
  const bool checked = call->device_->group().options().checks && owner->group().options().checks;
  if (call->outcome_ == Outcome::losesDevices ||
      (call->outcome_ == Outcome::losesUncheckedDevices && !checked)) {
    const std::string cause = fmt::format(
        "the device is lost: {} was given handles of two logical devices", call->command_);
    for (Device* device : {call->device_, owner}) device->group().monitor().lose(cause);
  }
  return false;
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
