// Tests the accesses of one queue thread against shadow memory, and records them there.
#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <vector>

#include "checker/group_state.hpp"
#include "checker/rules/access_update.hpp"
#include "checker/rules/contents_check.hpp"
#include "checker/rules/old_values.hpp"

namespace tandem::check {

/// Calls `visit` for the bytes of each subresource in a range, joining those that are adjacent.
void forEachSubresource(const ImageLayout& layout, const VkImageSubresourceRange& subresources,
                        const std::function<void(ByteRange)>& visit);

/// Each method but `begin` and `finish` needs the lock that `lock` takes.
class HazardDetector {
 public:
  HazardDetector(GroupState& state, const ThreadClocks& clocks,
                 group::SubmissionOrder::Cursor& cursor);

  std::unique_lock<std::recursive_mutex> lock() const;
  GroupState& state() const { return state_; }
  CommandContext& command() { return command_; }
  HazardList& hazards() { return hazards_; }
  ContentsCheck& contents() { return contents_; }
  OldValues& oldValues() { return oldValues_; }
  /// The mapped memory that the current batch has accessed.
  InFlightMemory::Batch& inFlight() { return inFlight_; }

  /// Starts on commands that are checked together. The clocks must stand still until `finish`.
  void begin(uint64_t sequence, DeviceMask executingDevices);
  /// Comes once the commands have run. Runs the checks that need their results, and sends the
  /// findings.
  void finish();
  /// Takes the place of `finish` when the device is lost.
  void abandon() noexcept;

  /// Whether a write has been made already, or is about to be.
  enum class Timing : uint8_t { before, after };
  void check(const Access& access, Address address, uint64_t bytes, Timing timing);
  /// Checks accesses that have been made. `page` is a multiple of the size of a shadow page.
  void check(const Access& access, Address page, const PageBits& bits);
  /// Reports an access to an instance that does not exist, or that peer memory features forbid.
  /// Returns false for the first.
  bool checkReach(const Access& access, const InstanceRange& place, const PageBits* bits = nullptr);

  /// Comes before a shader writes to a page. Keeps its values if a write there could race.
  void prepareWrite(const Access& access, Address page);
  /// Whether no read of an image can have a hazard, and only a layout transition can write it next.
  bool isReadOnlyImage(const Access& access, uint32_t slot);
  /// Whether a shader's access could have no finding anywhere in a resource, nor change what is
  /// known of its contents. Only its order with later commands is then left to check.
  bool isSafeEverywhere(const Access& access, uint32_t slot);
  /// Records accesses somewhere in a resource for which one of the last two holds.
  void recordApproximately(Access access, uint32_t slot);

 private:
  /// A race between two writes, which is harmless if the second changes nothing.
  struct WriteRace {
    Hazard hazard;
    KeptRange place;
  };

  /// Visits all of a resource but the padding of an image.
  void forEachPlace(DeviceIndex device, uint32_t slot,
                    const std::function<void(const InstanceRange&)>& visit) const;
  AccessUpdate& updateFor(const Access& access, const InstanceRange& place);
  /// With `bits`, `place` is their bounds, and lies in one shadow page.
  void check(const Access& access, const InstanceRange& place, const PageBits* bits, Timing timing);
  void note(const Access& access, const InstanceRange& place, const AccessOutcome& outcome,
            Timing timing);
  void checkHostSide(const Access& access, const InstanceRange& place, const PageBits* bits);

  GroupState& state_;
  CommandContext command_;
  HazardList hazards_;
  ContentsCheck contents_;
  OldValues oldValues_;
  InFlightMemory::Batch inFlight_;
  std::vector<std::unique_ptr<AccessUpdate>> updates_;
  std::vector<WriteRace> writeRaces_;
};

}  // namespace tandem::check
