// A report's account of time and traffic: the events for Perfetto, and the totals for the page.
#pragma once

#include <cstdint>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "base/report_folder.hpp"
#include "checker/ordering/happens_before.hpp"

namespace tandem::check {

/// Bytes that left one memory for another, by sender and receiver. Host memory has the index after
/// the last device's.
using Traffic = std::map<std::pair<uint32_t, uint32_t>, uint64_t>;

/// Any thread may use it.
class Trace {
 public:
  Trace(ReportFolder& folder, uint32_t devices);

  /// Adds a track, which Perfetto shows as a row.
  uint32_t addTrack(const std::string& name);
  /// Adds a slice from `start` until now. `detail` may be empty.
  void slice(TracePoint start, const std::string& name, const std::string& detail = {});
  /// Adds a flow arrow. Each of its ends must lie in a slice.
  void arrow(TracePoint from, TracePoint to, const char* name);
  /// Adds a command that ends now, counts it as the device's busy time, and draws its traffic.
  void work(DeviceIndex device, TracePoint start, const std::string& name,
            const std::string& detail, const Traffic& traffic);
  /// Brings the files up to date.
  void flush();

 private:
  void add(const std::string& event);
  void addSlice(TracePoint start, uint64_t end, const std::string& name, const std::string& detail);
  void addArrow(TracePoint from, TracePoint to, const char* name);
  uint32_t newTrack(const std::string& name);
  std::string totals() const;

  ReportFolder& folder_;
  uint32_t devices_;
  /// The number of the logical device among those of the process.
  uint32_t serial_;
  std::mutex mutex_;
  std::string events_;
  uint64_t eventCount_ = 0;
  std::vector<uint64_t> busyNanoseconds_;
  /// The traffic so far, by sender and then receiver.
  std::vector<uint64_t> bytes_;
  /// The tracks that show peer accesses, by owner and then accessing device. 0 until one is needed.
  std::vector<uint32_t> memoryTracks_;
  uint64_t totalsStart_ = 0;
};

}  // namespace tandem::check
