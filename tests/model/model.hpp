// What a device group's memory must hold, and which accesses are ordered. It knows no Vulkan call
// and shares no code with the driver.
#pragma once

#include <vulkan/vulkan_core.h>

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <vector>

namespace tandem::test::model {

constexpr uint32_t maxDevices = 8;
constexpr uint32_t queueCount = 2;

using Words = std::vector<uint32_t>;

/// The indices of the bits that are set.
Words bitsOf(uint32_t mask);
/// Without pixels, it has no width and no height.
VkRect2D intersection(const VkRect2D& a, const VkRect2D& b);

/// Layers of rows of texels, with a word for each. A buffer is one row.
struct Allocation {
  VkExtent3D extent{};
  std::map<uint32_t, Words> instances;
  /// The host may write to it, so it holds nothing that is known to be unwritten.
  bool ofHost = false;
};

/// Stands for a word whose upload was dropped. Copies pass it on.
constexpr uint32_t neverWritten = 0xBADC0DE5;

/// A resource's binding: for each device, which parts it finds in which instance.
struct Placement {
  struct Piece {
    VkRect2D rectangle;
    uint32_t instance;
  };
  Allocation* allocation = nullptr;
  std::vector<std::vector<Piece>> pieces;
};

struct Region {
  const Placement* placement = nullptr;
  VkRect2D rectangle{};
  uint32_t layer = 0;

  /// Replaces each word that the device finds here, row by row.
  void update(uint32_t device,
              const std::function<uint32_t(uint32_t old, int x, int y)>& next) const;
  void fill(uint32_t device, uint32_t word) const;
  Words read(uint32_t device) const;
  void write(uint32_t device, const Words& words) const;
};

struct Access {
  Region region;
  uint32_t device = 0;
  bool writes = false;
};

/// Follows what happens before what, with a vector clock for each device of each queue. A stream
/// whose accesses it all allows has only one possible outcome.
class Ordering {
 public:
  /// How many commands of each timeline are known to be finished.
  using Clock = std::array<uint32_t, size_t{queueCount} * maxDevices>;

  /// Whether the accesses of one command race with each other or with earlier ones.
  bool races(uint32_t queue, const std::vector<Access>& accesses) const;
  /// The same, counting only races between two devices.
  bool racesBetweenDevices(uint32_t queue, const std::vector<Access>& accesses) const;
  void add(uint32_t queue, const std::vector<Access>& accesses);

  /// SYN-3
  void barrier(uint32_t queue, uint32_t devices, bool acrossDevices);
  /// SYN-2
  Clock signal(uint32_t queue, uint32_t device) const;
  void wait(uint32_t queue, uint32_t device, const Clock& signalled);

 private:
  struct Touch {
    const Words* instance;
    VkRect2D rectangle;
    uint32_t layer;
    bool writes;
    size_t timeline;
    uint32_t command;

    bool conflictsWith(const Touch& other) const;
  };

  bool races(uint32_t queue, const std::vector<Access>& accesses, bool withinDevices) const;
  static size_t timelineOf(uint32_t queue, uint32_t device) { return queue * maxDevices + device; }
  std::vector<Touch> touches(uint32_t queue, const std::vector<Access>& accesses) const;

  std::vector<Touch> history_;
  Clock issued_{};
  std::array<Clock, std::tuple_size_v<Clock>> known_{};
};

/// WSI-7 and WSI-8: the opaque picture made of each device's RGBA pixels within its rectangles.
/// Channels add up and saturate.
Words composite(VkExtent2D extent, const std::map<uint32_t, Words>& pictures,
                const std::map<uint32_t, std::vector<VkRect2D>>& rectangles);

}  // namespace tandem::test::model
