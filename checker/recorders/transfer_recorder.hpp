// Has the accesses of transfer commands checked. Small ones are gathered first and checked a page
// at a time, since programs record thousands of them in a row.
#pragma once

#include <cstdint>
#include <deque>
#include <unordered_map>
#include <vector>

#include "checker/rules/hazard_detector.hpp"

namespace tandem::check {

/// It belongs to one queue thread. Between two calls of `finish`, all commands have one site and no
/// synchronization between them.
class TransferRecorder {
 public:
  TransferRecorder(HazardDetector& detector, DeviceIndex device);

  // These come before the access is made.
  void add(AccessKind kind, StageAccess access, CommandSite site, Address address, uint64_t bytes);
  void addCopy(CommandSite site, Address target, Address source, uint64_t bytes);
  /// One command has run.
  void endCommand();
  void finish();
  void abandon() noexcept;

 private:
  /// A write, a read or both. The address of a side that it lacks is null.
  struct Operation {
    Address target;
    Address source;
    uint64_t bytes;
  };
  struct Page {
    Address start;
    PageBits read;
    PageBits written;
    bool hasReads;
    bool hasWrites;
  };

  void add(const Operation& operation);
  void checkGathered();
  /// Sets the bits of the gathered operations. False if one overlaps a write.
  bool markPages();
  Page& pageAt(Address address);
  void check(std::span<const Operation> operations, HazardDetector::Timing timing);
  void carry(std::span<const Operation> operations, std::unique_lock<std::recursive_mutex>& lock);

  HazardDetector& detector_;
  SlotTable slots_;
  Access read_;
  Access write_;
  /// The resources of the last copy, for which `read_.readsBack` is right.
  std::pair<uint32_t, uint32_t> copySlots_;
  std::vector<Operation> gathered_;
  /// Only the first `pagesUsed_` are in use.
  std::deque<Page> pages_;
  size_t pagesUsed_ = 0;
  std::unordered_map<uint64_t, Page*> pagesByStart_;
  /// A direct-mapped cache of `pagesByStart_`.
  std::array<Page*, 256> latest_{};
};

}  // namespace tandem::check
