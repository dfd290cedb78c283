#include "checker/shaders/shader_checker.hpp"

#include <fmt/core.h>

#include "devgroup/group.hpp"

namespace tandem::check {

void ShaderChecker::reportOutOfBounds(CommandSite site, Address address, uint32_t bytes,
                                      jit::ReadOrWrite direction) {
  const uint32_t slot = slotOf(address);
  const bool exists = slot < slotCount && state_.group.addresses().sizes()[slot] != 0;
  const bool shared = slot == slotOf(jit::sharedVariableAddress);
  const uint64_t first = exists || shared ? offsetOf(address) : static_cast<uint64_t>(address);
  const std::lock_guard lock{mutex_};
  auto& [low, end] =
      outOfBounds_
          .try_emplace({exists ? slot : 0, site, direction == jit::ReadOrWrite::write, shared},
                       first, first)
          .first->second;
  low = std::min(low, first);
  end = std::max(end, first + bytes);
}

void ShaderChecker::finish() {
  static const DebugObjectInfo nothing{.kind = "address"};
  for (const auto& [key, bytes] : std::exchange(outOfBounds_, {})) {
    const auto [slot, site, writes, shared] = key;
    group::AddressSpace& addresses = state_.group.addresses();
    const DebugObjectInfo* resource = addresses.resourceAt(slotAddress(slot)).resource;
    std::string place = shared ? "beyond a variable in shared memory" : "which lie in no buffer";
    if (slot != 0) {
      place = fmt::format("beyond the range that is bound; the whole buffer has {}",
                          addresses.sizes()[slot]);
    }
    const std::string command = state_.process.strings.text(site);
    state_.group.reporter().send(
        group::Severity::error, "Tandem-out-of-bounds", resource != nullptr ? *resource : nothing,
        fmt::format("device {} {} bytes {} to {} in {}, {}. Check the index, the address and the "
                    "descriptor's range.",
                    number(device_), writes ? "writes" : "reads", bytes.first, bytes.second - 1,
                    command, place),
        {.key = fmt::format("{} {} {}", number(device_), writes, site),
         .devices = DeviceMask::only(device_),
         .commands = {command},
         .bytes = bytes});
  }
}

}  // namespace tandem::check
