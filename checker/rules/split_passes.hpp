// Render passes in which devices draw different pixels. Each instance then lacks what the other
// devices drew, though a clear or an earlier frame has written it.
#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "checker/shadow/shadow_memory.hpp"

namespace tandem::check {

/// What one device alone may have drawn in a pass.
struct DrawnShare {
  DeviceIndex device{};
  CommandSite site = 0;
  /// The bytes in all attachments. An offset here is a whole `Address`.
  std::vector<ByteRange> runs;
};

/// It belongs to one logical device, and needs the process's lock.
class SplitPasses {
 public:
  /// A device has finished one view of the pass that began at `sequence`. Once all of `devices`
  /// have, the pixels that each lacks become `undrawn`.
  void finish(const ShadowMemory& shadows, uint64_t sequence, uint32_t view, DeviceMask devices,
              DrawnShare share);

 private:
  std::map<std::pair<uint64_t, uint32_t>, std::vector<DrawnShare>> unfinished_;
};

}  // namespace tandem::check
