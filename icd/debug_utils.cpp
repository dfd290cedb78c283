#include "icd/debug_utils.hpp"

#include "icd/chain.hpp"
#include "icd/device.hpp"
#include "icd/entry_points.hpp"
#include "icd/instance.hpp"

namespace tandem::icd {

class DebugUtilsMessengerEXT : public Object {
 public:
  DebugUtilsMessengerEXT(Messengers& messengers, const VkDebugUtilsMessengerCreateInfoEXT& info)
      : messengers_{messengers}, info_{info} {
    messengers_.add(info_);
  }
  ~DebugUtilsMessengerEXT() { messengers_.remove(info_); }

 private:
  Messengers& messengers_;
  VkDebugUtilsMessengerCreateInfoEXT info_;
};

void Messengers::add(const VkDebugUtilsMessengerCreateInfoEXT& messenger) {
  const std::lock_guard lock{mutex_};
  messengers_.push_back(&messenger);
}

void Messengers::remove(const VkDebugUtilsMessengerCreateInfoEXT& messenger) {
  const std::lock_guard lock{mutex_};
  std::erase(messengers_, &messenger);
}

void Messengers::deliver(const group::Report& report) {
  constexpr VkDebugUtilsMessageTypeFlagsEXT type = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT;
  const auto severity = report.severity == group::Severity::error
                            ? VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT
                            : VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT;
  const group::Subject& subject = *report.subject;
  const VkDebugUtilsObjectNameInfoEXT object{
      .sType = structureType<VkDebugUtilsObjectNameInfoEXT>,
      .objectType = subject.type,
      .objectHandle = subject.identity,
      .pObjectName = subject.name.empty() ? nullptr : subject.name.c_str()};
  const VkDebugUtilsMessengerCallbackDataEXT data{
      .sType = structureType<VkDebugUtilsMessengerCallbackDataEXT>,
      .pMessageIdName = report.id,
      .pMessage = report.text.c_str(),
      .objectCount = 1,
      .pObjects = &object};
  const std::lock_guard lock{mutex_};
  for (const auto* messenger : messengers_)
    if ((messenger->messageSeverity & severity) != 0 && (messenger->messageType & type) != 0)
      messenger->pfnUserCallback(severity, type, &data, messenger->pUserData);
}

Result<Owned<DebugUtilsMessengerEXT>> createDebugUtilsMessengerEXT(
    Instance& instance, const VkDebugUtilsMessengerCreateInfoEXT& info, const HostAllocator& host) {
  return host.make<DebugUtilsMessengerEXT>(instance.messengers(), info);
}

Result<void> setDebugUtilsObjectNameEXT(Device& device, const VkDebugUtilsObjectNameInfoEXT& info) {
  if (Object* object = device.findObject(info.objectType, info.objectHandle))
    device.reporter().rename(object->subject(),
                             info.pObjectName != nullptr ? info.pObjectName : "");
  return {};
}

// Tags and labels are for tools above the driver. No message of Tandem's uses them.

Result<void> setDebugUtilsObjectTagEXT(Device&, const VkDebugUtilsObjectTagInfoEXT&) { return {}; }
void queueBeginDebugUtilsLabelEXT(Queue&, const VkDebugUtilsLabelEXT&) {}
void queueInsertDebugUtilsLabelEXT(Queue&, const VkDebugUtilsLabelEXT&) {}
void queueEndDebugUtilsLabelEXT(Queue&) {}
void cmdBeginDebugUtilsLabelEXT(CommandBuffer&, const VkDebugUtilsLabelEXT&) {}
void cmdInsertDebugUtilsLabelEXT(CommandBuffer&, const VkDebugUtilsLabelEXT&) {}
void cmdEndDebugUtilsLabelEXT(CommandBuffer&) {}

}  // namespace tandem::icd
