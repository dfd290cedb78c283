// A logical device: some physical devices, in the order that the program chose.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "devgroup/binding.hpp"
#include "devgroup/mask.hpp"
#include "devgroup/memory.hpp"
#include "devgroup/monitor.hpp"
#include "devgroup/poison.hpp"
#include "devgroup/report.hpp"
#include "jit/target.hpp"
#include "rasterizer/engine.hpp"

namespace tandem::group {

struct GroupOptions {
  jit::Target target;
  /// Workers of each device. 0 stands for the cores that the process may use.
  uint32_t threads = 0;
  /// One for each member, by device index.
  std::vector<Heap*> localHeaps;
  Heap* hostHeap = nullptr;
  /// Without it, every device pays for every allocation of local memory.
  bool subsetAllocation = true;
  /// Devices run late on purpose, each more than the one before, from this one on.
  std::optional<uint32_t> skew;
  /// Whether view v draws with viewport and scissor v.
  bool perViewViewports = false;
  Reporter::Listener listener;
};

class Group {
 public:
  explicit Group(GroupOptions options)
      : options_{std::move(options)}, reporter_{options_.listener}, addresses_{size()} {
    for (const DeviceIndex device : everyDevice()) {
      engines_.push_back(std::make_unique<raster::Engine>(
          raster::EngineOptions{.target = options_.target,
                                .threads = options_.threads,
                                .deviceIndex = number(device),
                                .slots = addresses_.table(device)}));
    }
  }

  const GroupOptions& options() const { return options_; }
  uint32_t size() const { return static_cast<uint32_t>(options_.localHeaps.size()); }
  DeviceMask everyDevice() const { return DeviceMask::firstDevices(size()); }
  /// A single device cannot miss a transfer, so it pays for no poison.
  bool poisons() const { return size() > 1; }

  raster::Engine& engine(DeviceIndex device) { return *engines_[number(device)]; }
  AddressSpace& addresses() { return addresses_; }
  Monitor& monitor() { return monitor_; }
  Poison& poison() { return poison_; }
  SharedStore& sharedStore() { return sharedStore_; }
  Reporter& reporter() { return reporter_; }

 private:
  GroupOptions options_;
  Reporter reporter_;
  Monitor monitor_;
  Poison poison_;
  SharedStore sharedStore_;
  AddressSpace addresses_;
  std::vector<std::unique_ptr<raster::Engine>> engines_;
};

}  // namespace tandem::group
