#include "checker/report/trace.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <atomic>
#include <span>

#include "base/log.hpp"
#include "devgroup/diagnostics/report_records.hpp"
#include "platform/clock.hpp"

namespace tandem::check {
namespace {

/// About 200 MB, which Perfetto still opens.
constexpr uint64_t mostEvents = 1'000'000;

std::atomic<uint32_t> logicalDevices = 0;
/// Above every thread id of the system, so that no track passes for a process's main thread.
std::atomic<uint32_t> tracks = 1 << 22;
std::atomic<uint64_t> arrows = 0;

std::string microseconds(uint64_t nanoseconds) {
  return fmt::format("{}.{:03}", nanoseconds / 1000, nanoseconds % 1000);
}

std::string placeOf(TracePoint moment) {
  return fmt::format(R"("pid":{},"tid":{},"ts":{})", getpid(), moment.track,
                     microseconds(moment.nanoseconds));
}

}  // namespace

Trace::Trace(ReportFolder& folder, uint32_t devices)
    : folder_{folder},
      devices_{devices},
      serial_{logicalDevices++},
      busyNanoseconds_(devices),
      bytes_(size_t{devices + 1} * (devices + 1)),
      memoryTracks_(size_t{devices} * devices) {}

void Trace::add(const std::string& event) {
  if (++eventCount_ == mostEvents)
    logWarning(fmt::format("the trace ends here, after {} events", mostEvents));
  if (eventCount_ < mostEvents) events_ += (events_.empty() ? "" : ",\n") + event;
}

uint32_t Trace::newTrack(const std::string& name) {
  const uint32_t track = ++tracks;
  add(fmt::format(R"({{"ph":"M","name":"thread_name","pid":{},"tid":{},"args":{{"name":{}}}}})",
                  getpid(), track,
                  group::jsonString(
                      serial_ == 0 ? name : fmt::format("logical device {}: {}", serial_, name))));
  return track;
}

void Trace::addSlice(TracePoint start, uint64_t end, const std::string& name,
                     const std::string& detail) {
  add(fmt::format(
      R"({{"ph":"X","name":{},{},"dur":{}{}}})", group::jsonString(name), placeOf(start),
      microseconds(std::max<uint64_t>(end - start.nanoseconds, 1)),
      detail.empty() ? "" : fmt::format(R"(,"args":{{"command":{}}})", group::jsonString(detail))));
}

void Trace::addArrow(TracePoint from, TracePoint to, const char* name) {
  const uint64_t id = uint64_t{static_cast<uint32_t>(getpid())} << 24 | (++arrows & 0xffffff);
  add(fmt::format(R"({{"ph":"s","cat":"{0}","name":"{0}","id":{1},{2}}})", name, id,
                  placeOf(from)));
  add(fmt::format(R"({{"ph":"f","bp":"e","cat":"{0}","name":"{0}","id":{1},{2}}})", name, id,
                  placeOf(to)));
}

uint32_t Trace::addTrack(const std::string& name) {
  const std::lock_guard lock{mutex_};
  return newTrack(name);
}

void Trace::slice(TracePoint start, const std::string& name, const std::string& detail) {
  const std::lock_guard lock{mutex_};
  addSlice(start, nanosecondsNow(), name, detail);
}

void Trace::arrow(TracePoint from, TracePoint to, const char* name) {
  const std::lock_guard lock{mutex_};
  addArrow(from, to, name);
}

void Trace::work(DeviceIndex device, TracePoint start, const std::string& name,
                 const std::string& detail, const Traffic& traffic) {
  const uint64_t end = nanosecondsNow();
  const std::lock_guard lock{mutex_};
  busyNanoseconds_[number(device)] += end - start.nanoseconds;
  addSlice(start, end, name, detail);
  // Each transfer gets a part of the command's time to itself, since slices must not overlap.
  const uint64_t share = (end - start.nanoseconds) / (traffic.size() + 1);
  uint64_t time = start.nanoseconds;
  for (const auto& [ends, bytes] : traffic) {
    const auto [from, to] = ends;
    bytes_[from * (devices_ + 1) + to] += bytes;
    const bool sends = from == number(device);
    const uint32_t peer = sends ? to : from;
    if (peer == devices_) continue;
    uint32_t& track = memoryTracks_[peer * devices_ + number(device)];
    if (track == 0)
      track = newTrack(fmt::format("device {}, memory used by device {}", peer, number(device)));
    const TracePoint own{start.track, time + 1};
    const TracePoint theirs{track, sends ? time + share / 2 : time};
    addSlice(theirs, time + share,
             fmt::format("{} bytes from device {} to device {}", bytes, from, to), detail);
    addArrow(sends ? own : theirs, sends ? theirs : own, "peer copy");
    time += share;
  }
}

// Numbers have a fixed width, so that the record can be rewritten in place.
std::string Trace::totals() const {
  std::vector<std::string> rows;
  for (size_t from = 0; from <= devices_; ++from)
    rows.push_back(fmt::format(
        "[{:20}]", fmt::join(std::span{bytes_}.subspan(from * (devices_ + 1), devices_ + 1), ",")));
  return fmt::format(
      R"({{"totals":"Process {}, logical device {}","busy_ns":[{:20}],"bytes":[{}]}})", getpid(),
      serial_, fmt::join(busyNanoseconds_, ","), fmt::join(rows, ","));
}

void Trace::flush() {
  const std::lock_guard lock{mutex_};
  if (!events_.empty()) folder_.append(ReportFolder::File::trace, std::exchange(events_, {}));
  if (totalsStart_ == 0)
    totalsStart_ = folder_.append(ReportFolder::File::page, totals());
  else
    folder_.rewrite(ReportFolder::File::page, totalsStart_, totals());
}

}  // namespace tandem::check
