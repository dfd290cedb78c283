#include "icd/loader/debug_utils.hpp"

#include "devgroup/commands/sync_commands.hpp"
#include "icd/chain.hpp"
#include "icd/commands/command_buffer.hpp"
#include "icd/device/device.hpp"
#include "icd/entry_points.hpp"
#include "icd/loader/instance.hpp"

namespace tandem::icd {

namespace {

std::string_view textOf(const VkDebugUtilsLabelEXT& label) {
  return label.pLabelName != nullptr ? label.pLabelName : "";
}

/// Labels heed no device mask.
void recordLabel(CommandBuffer& commands, group::LabelOperation kind, std::string_view text) {
  if (commands.device().group().observer() == nullptr) return;
  if (MaskCoverage* coverage = commands.coverage()) coverage->addLabel(kind, text);
  group::CommandList& list = commands.list();
  list.record(commands.device().everyDevice(), group::Label{kind, list.keepAll<char>(text)});
}

void deliverTo(const VkDebugUtilsMessengerCreateInfoEXT& messenger, const group::Message& message) {
  constexpr VkDebugUtilsMessageTypeFlagsEXT type = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT;
  const auto severity = message.severity == group::Severity::error
                            ? VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT
                            : VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT;
  const DebugObjectInfo& subject = *message.subject;
  const VkDebugUtilsObjectNameInfoEXT object{
      .sType = structureType<VkDebugUtilsObjectNameInfoEXT>,
      .objectType = subject.type,
      .objectHandle = subject.handle,
      .pObjectName = subject.name.empty() ? nullptr : subject.name.c_str()};
  const VkDebugUtilsMessengerCallbackDataEXT data{
      .sType = structureType<VkDebugUtilsMessengerCallbackDataEXT>,
      .pMessageIdName = message.id,
      .pMessage = message.text.c_str(),
      .objectCount = 1,
      .pObjects = &object};
  if ((messenger.messageSeverity & severity) != 0 && (messenger.messageType & type) != 0)
    messenger.pfnUserCallback(severity, type, &data, messenger.pUserData);
}

}  // namespace

class DebugUtilsMessengerEXT : public Object {
 public:
  DebugUtilsMessengerEXT(Messengers& messengers, const VkDebugUtilsMessengerCreateInfoEXT& info)
      : subscription_{messengers, std::bind_front(deliverTo, info)} {}

 private:
  Messengers::Subscription subscription_;
};

Messengers::Subscription::Subscription(Messengers& messengers, Receiver receiver)
    : messengers_{messengers}, receiver_{std::move(receiver)} {
  const std::lock_guard lock{messengers_.mutex_};
  messengers_.receivers_.push_back(&receiver_);
}

Messengers::Subscription::~Subscription() {
  const std::lock_guard lock{messengers_.mutex_};
  std::erase(messengers_.receivers_, &receiver_);
}

void Messengers::deliver(const group::Message& message) {
  const std::lock_guard lock{mutex_};
  for (const Receiver* receiver : receivers_) (*receiver)(message);
}

Result<Owned<DebugUtilsMessengerEXT>> createDebugUtilsMessengerEXT(
    Instance& instance, const VkDebugUtilsMessengerCreateInfoEXT& info, const HostAllocator& host) {
  return host.make<DebugUtilsMessengerEXT>(instance.messengers(), info);
}

Result<void> setDebugUtilsObjectNameEXT(Device& device, const VkDebugUtilsObjectNameInfoEXT& info) {
  if (Object* object = device.findObject(info.objectType, info.objectHandle))
    device.reporter().rename(object->debugInfo(),
                             info.pObjectName != nullptr ? info.pObjectName : "");
  return {};
}

// Tags are for tools above the driver.
Result<void> setDebugUtilsObjectTagEXT(Device&, const VkDebugUtilsObjectTagInfoEXT&) { return {}; }

void queueBeginDebugUtilsLabelEXT(Queue& queue, const VkDebugUtilsLabelEXT& label) {
  if (queue.device().group().observer() != nullptr)
    queue.groupQueue().labels().emplace_back(textOf(label));
}

// A moment between two submissions belongs to no command.
void queueInsertDebugUtilsLabelEXT(Queue&, const VkDebugUtilsLabelEXT&) {}

void queueEndDebugUtilsLabelEXT(Queue& queue) {
  if (!queue.groupQueue().labels().empty()) queue.groupQueue().labels().pop_back();
}

void cmdBeginDebugUtilsLabelEXT(CommandBuffer& commands, const VkDebugUtilsLabelEXT& label) {
  recordLabel(commands, group::LabelOperation::begin, textOf(label));
}

void cmdInsertDebugUtilsLabelEXT(CommandBuffer& commands, const VkDebugUtilsLabelEXT& label) {
  recordLabel(commands, group::LabelOperation::insert, textOf(label));
}

void cmdEndDebugUtilsLabelEXT(CommandBuffer& commands) {
  recordLabel(commands, group::LabelOperation::end, {});
}

}  // namespace tandem::icd
