// Reads of bytes that only another device has produced, where that need not be a fault: a program
// may copy each instance to the host, or compose them later. It is one if nothing ever reads the
// other device's instance, so the verdict waits until that is overwritten or freed.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <vector>

#include "checker/report/hazard_list.hpp"
#include "checker/shadow/shadow_memory.hpp"

namespace tandem::check {

/// It belongs to one logical device, and needs the process's lock.
class LostWork {
 public:
  /// `hazard.other` is the device that has the bytes, and `sequence` the number of the read.
  void add(const Hazard& hazard, const InstanceRange& place, uint64_t sequence, bool readsBack,
           HazardList& hazards);

  /// Gives the verdicts that a write would take the evidence of.
  void beforeWrite(const InstanceRange& place, HazardList& hazards);
  /// Gives the verdicts on the reads for which `isDue` holds.
  void settle(const std::function<bool(const InstanceRange&)>& isDue, HazardList& hazards);
  /// Warns of the reads that would be faults if the program ended now, as it may in a crash.
  void warn(HazardList& hazards);

 private:
  struct Read {
    Hazard hazard;
    KeptRange place;
    uint64_t sequence;
    bool readsBack;
    bool warned = false;
  };
  /// The reads that wait for one instance, and the bounds of their bytes.
  struct Waiting {
    uint64_t first = UINT64_MAX;
    uint64_t end = 0;
    std::vector<Read> reads;
  };

  /// Visits the parts of a read that the other instance has not passed on well enough.
  static void forEachUndelivered(const Read& read,
                                 const std::function<void(ByteRange, Delivery)>& visit);
  static void conclude(const Read& read, HazardList& hazards);

  std::map<const InstanceShadow*, Waiting> waiting_;
};

}  // namespace tandem::check
