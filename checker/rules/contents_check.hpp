// The rules about values: reads of bytes that are unwritten, stale or in another instance, what
// copies carry along, and which writes make other instances stale.
#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "checker/report/hazard_list.hpp"
#include "checker/rules/access_update.hpp"

namespace tandem::check {

struct GroupState;

/// Gives the contents `outdated` to the bytes of `other`'s instance that differ from those of
/// `place`, which `outdated` names the writer of.
void outdate(const InstanceRange& place, DeviceIndex other, const Contents& outdated);

/// Comes when the host first maps memory.
void noteFirstMapping(const AllocationShadow& allocation);

/// It belongs to one queue thread. Each method needs the process's lock, unless it says otherwise.
class ContentsCheck {
 public:
  ContentsCheck(GroupState& state, const CommandContext& command, HazardList& hazards,
                group::SubmissionOrder::Cursor& cursor)
      : state_{state}, command_{command}, hazards_{hazards}, cursor_{cursor} {}

  /// Comes before an access changes the states of `place`, or of the `bits` within it.
  void prepare(const Access& access, const InstanceRange& place, const PageBits* bits);
  /// A read has found contents other than `written`.
  void noteRead(const Access& access, const InstanceRange& place, const Contents& contents);

  /// Whether a copy has read undefined bytes since the last call, so that `carry` is needed.
  bool takeUndefinedCopy() { return std::exchange(copiedUndefined_, false); }
  /// Without the lock: blocks until the other devices have run all earlier commands, so that their
  /// instances can be consulted.
  void waitForOtherDevices() const;
  /// Gives the target of a copy the undefined contents of its source. `access` is the copy's read.
  void carry(const Access& access, Address target, Address source, uint64_t bytes);
  /// Counts the bytes that a copy moves from a resource to mappable memory.
  void countReadback(uint32_t slot, uint64_t bytes) { readbacks_[slot].bytes += bytes; }

  /// Without the lock: comes once the commands have run.
  void finish();
  void abandon() noexcept;

 private:
  struct UndefinedRead {
    Access access;
    Contents contents;
    KeptRange place;
  };
  struct Write {
    Contents outdated;
    DeviceMask others;
    KeptRange place;
  };
  struct Readback {
    uint64_t bytes = 0;
    uint64_t undefinedBytes = 0;
    std::vector<std::pair<Hazard, ByteRange>> gaps;
  };

  /// Visits the parts of undefined bytes, each with `missing` contents if another instance has it.
  void classify(const InstanceRange& place, const Contents& contents,
                const std::function<void(ByteRange, const Contents&)>& visit) const;
  Hazard hazardOf(const Access& access, const InstanceRange& place, const Contents& contents) const;
  void noteReadback(const Access& access, const InstanceRange& place, const Contents& contents);
  StringId nameOf(uint32_t slot) const;

  GroupState& state_;
  const CommandContext& command_;
  HazardList& hazards_;
  group::SubmissionOrder::Cursor& cursor_;
  bool copiedUndefined_ = false;
  std::vector<UndefinedRead> undefinedReads_;
  /// The writes that leave out devices with instances of their own.
  std::vector<Write> writes_;
  /// By the slot of their source.
  std::map<uint32_t, Readback> readbacks_;
};

}  // namespace tandem::check
