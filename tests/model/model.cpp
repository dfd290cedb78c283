#include "tests/model/model.hpp"

#include <algorithm>

namespace tandem::test::model {
namespace {

int right(const VkRect2D& area) { return area.offset.x + static_cast<int>(area.extent.width); }
int bottom(const VkRect2D& area) { return area.offset.y + static_cast<int>(area.extent.height); }

bool covers(const VkRect2D& area, int x, int y) {
  return x >= area.offset.x && x < right(area) && y >= area.offset.y && y < bottom(area);
}

void join(Ordering::Clock& clock, const Ordering::Clock& other) {
  for (size_t index = 0; index < clock.size(); ++index)
    clock[index] = std::max(clock[index], other[index]);
}

uint32_t saturatingSum(uint32_t a, uint32_t b) {
  uint32_t sum = 0;
  for (int shift = 0; shift < 32; shift += 8)
    sum |= std::min((a >> shift & 255) + (b >> shift & 255), 255U) << shift;
  return sum;
}

}  // namespace

Words bitsOf(uint32_t mask) {
  Words bits;
  for (uint32_t bit = 0; bit < 32; ++bit)
    if ((mask >> bit & 1) != 0) bits.push_back(bit);
  return bits;
}

VkRect2D intersection(const VkRect2D& a, const VkRect2D& b) {
  const VkOffset2D corner{std::max(a.offset.x, b.offset.x), std::max(a.offset.y, b.offset.y)};
  const int width = std::min(right(a), right(b)) - corner.x;
  const int height = std::min(bottom(a), bottom(b)) - corner.y;
  if (width <= 0 || height <= 0) return {};
  return {corner, {static_cast<uint32_t>(width), static_cast<uint32_t>(height)}};
}

void Region::update(uint32_t device,
                    const std::function<uint32_t(uint32_t, int, int)>& next) const {
  Allocation& allocation = *placement->allocation;
  for (int y = rectangle.offset.y; y < bottom(rectangle); ++y) {
    for (int x = rectangle.offset.x; x < right(rectangle); ++x) {
      const auto piece = std::ranges::find_if(placement->pieces[device], [&](const auto& part) {
        return covers(part.rectangle, x, y);
      });
      uint32_t& word =
          allocation.instances.at(piece->instance)
              .at((layer * allocation.extent.height + y) * allocation.extent.width + x);
      word = next(word, x, y);
      if (allocation.ofHost && word == neverWritten) ++word;
    }
  }
}

void Region::fill(uint32_t device, uint32_t word) const {
  update(device, [word](uint32_t, int, int) { return word; });
}

Words Region::read(uint32_t device) const {
  Words words;
  update(device, [&](uint32_t word, int, int) { return words.emplace_back(word); });
  return words;
}

void Region::write(uint32_t device, const Words& words) const {
  size_t next = 0;
  update(device, [&](uint32_t, int, int) { return words.at(next++); });
}

bool Ordering::Touch::conflictsWith(const Touch& other) const {
  return instance == other.instance && layer == other.layer && (writes || other.writes) &&
         intersection(rectangle, other.rectangle).extent.width != 0;
}

std::vector<Ordering::Touch> Ordering::touches(uint32_t queue,
                                               const std::vector<Access>& accesses) const {
  std::vector<Touch> result;
  for (const auto& [region, device, writes] : accesses) {
    const size_t timeline = timelineOf(queue, device);
    for (const auto& [rectangle, instance] : region.placement->pieces[device])
      result.push_back({&region.placement->allocation->instances.at(instance),
                        intersection(rectangle, region.rectangle), region.layer, writes, timeline,
                        issued_[timeline] + 1});
  }
  return result;
}

bool Ordering::races(uint32_t queue, const std::vector<Access>& accesses) const {
  return races(queue, accesses, true);
}

bool Ordering::racesBetweenDevices(uint32_t queue, const std::vector<Access>& accesses) const {
  return races(queue, accesses, false);
}

bool Ordering::races(uint32_t queue, const std::vector<Access>& accesses,
                     bool withinDevices) const {
  std::vector<Touch> earlier = history_;
  for (const Touch& touch : touches(queue, accesses)) {
    for (const Touch& other : earlier)
      if (other.command > known_[touch.timeline][other.timeline] && touch.conflictsWith(other) &&
          (withinDevices || touch.timeline % maxDevices != other.timeline % maxDevices))
        return true;
    earlier.push_back(touch);
  }
  return false;
}

void Ordering::add(uint32_t queue, const std::vector<Access>& accesses) {
  for (const Touch& touch : touches(queue, accesses)) {
    history_.push_back(touch);
    issued_[touch.timeline] = touch.command;
  }
}

void Ordering::barrier(uint32_t queue, uint32_t devices, bool acrossDevices) {
  Clock all{};
  for (const uint32_t device : bitsOf(devices)) join(all, signal(queue, device));
  for (const uint32_t device : bitsOf(devices))
    wait(queue, device, acrossDevices ? all : signal(queue, device));
}

Ordering::Clock Ordering::signal(uint32_t queue, uint32_t device) const {
  const size_t timeline = timelineOf(queue, device);
  Clock clock = known_[timeline];
  clock[timeline] = issued_[timeline];
  return clock;
}

void Ordering::wait(uint32_t queue, uint32_t device, const Clock& signalled) {
  join(known_[timelineOf(queue, device)], signalled);
}

Words composite(VkExtent2D extent, const std::map<uint32_t, Words>& pictures,
                const std::map<uint32_t, std::vector<VkRect2D>>& rectangles) {
  Words shown(size_t{extent.width} * extent.height, 0xFF000000);
  for (const auto& [device, picture] : pictures)
    for (const VkRect2D& rectangle : rectangles.at(device))
      for (uint32_t index = 0; index < shown.size(); ++index)
        if (covers(rectangle, static_cast<int>(index % extent.width),
                   static_cast<int>(index / extent.width)))
          shown[index] = saturatingSum(shown[index], picture[index]);
  return shown;
}

}  // namespace tandem::test::model
