// Words that a program or a layer attaches to objects.
#include <atomic>

#include "icd/device/device.hpp"
#include "icd/entry_points.hpp"

namespace tandem::icd {

/// Values die with their objects, so they go by a number that no later slot has.
class PrivateDataSlot : public Object {
 public:
  PrivateDataSlot() {
    static std::atomic<uint64_t> made = 0;
    serial_ = ++made;
  }

  /// Null where the object has no value in this slot.
  uint64_t* valueIn(Object& object) const {
    for (auto& [serial, value] : object.privateData())
      if (serial == serial_) return &value;
    return nullptr;
  }
  void addTo(Object& object, uint64_t value) const {
    object.privateData().emplace_back(serial_, value);
  }

 private:
  uint64_t serial_;
};

Result<Owned<PrivateDataSlot>> createPrivateDataSlot(Device&, const VkPrivateDataSlotCreateInfo&,
                                                     const HostAllocator& host) {
  return host.make<PrivateDataSlot>();
}

Result<void> setPrivateData(Device& device, VkObjectType type, uint64_t handle,
                            PrivateDataSlot& slot, uint64_t value) {
  Object* object = device.findObject(type, handle);
  if (object == nullptr)
    return Error{VK_ERROR_UNKNOWN, "private data is set on an object that is not the device's"};
  const std::lock_guard lock{device.privateDataMutex()};
  if (uint64_t* stored = slot.valueIn(*object))
    *stored = value;
  else
    slot.addTo(*object, value);
  return {};
}

void getPrivateData(Device& device, VkObjectType type, uint64_t handle, PrivateDataSlot& slot,
                    uint64_t& value) {
  Object* object = device.findObject(type, handle);
  const std::lock_guard lock{device.privateDataMutex()};
  const uint64_t* stored = object != nullptr ? slot.valueIn(*object) : nullptr;
  value = stored != nullptr ? *stored : 0;
}

}  // namespace tandem::icd
