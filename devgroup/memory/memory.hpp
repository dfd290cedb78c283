// Allocations, and the instance of each that every device holds.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <vector>

#include "base/result.hpp"
#include "devgroup/mask.hpp"
#include "devgroup/memory/byte_range.hpp"
#include "platform/mapping.hpp"
#include "platform/memory_file.hpp"

namespace tandem::group {

class Group;

/// The budget of one physical device's memory, or of the host's.
class Heap {
 public:
  explicit Heap(uint64_t bytes) : bytes_{bytes} {}

  uint64_t bytes() const { return bytes_; }
  uint64_t used() const { return used_; }
  /// False, with nothing charged, if there is no room.
  bool charge(uint64_t bytes);
  void refund(uint64_t bytes) { used_ -= bytes; }

 private:
  uint64_t bytes_;
  std::atomic<uint64_t> used_ = 0;
};

/// The bytes that have had some treatment.
class RangeSet {
 public:
  /// The parts of `range` that are not in the set.
  std::vector<ByteRange> gaps(ByteRange range) const;
  void add(ByteRange range);

 private:
  std::map<uint64_t, uint64_t> endByStart_;
};

/// The one memory file that all of a group's shared pages lie in: a process has few descriptors.
class SharedStore {
 public:
  /// The offset of a range that nothing has used. It takes up no memory yet.
  Result<uint64_t> claim(uint64_t bytes);
  /// Exists once something is claimed.
  const MemoryFile& file() const { return file_; }

 private:
  std::mutex mutex_;
  MemoryFile file_;
  uint64_t end_ = 0;
};

enum class Locality : uint8_t {
  /// An instance for each owner.
  device,
  /// The same, in the part of local memory that the host can map. Its heap is not multi-instance,
  /// so a resource is bound to device 0's instance by default.
  hostVisibleDevice,
  /// One store behind every index.
  host,
};

class Memory {
 public:
  static Result<std::unique_ptr<Memory>> allocate(Group& group, uint64_t bytes, Locality locality,
                                                  DeviceMask owners);
  /// The same in a file, which holds every instance.
  static Result<std::unique_ptr<Memory>> allocateForExport(Group& group, uint64_t bytes,
                                                           Locality locality, DeviceMask owners);
  /// Maps such a file, and on success owns the descriptor. The exporter has paid for it.
  static Result<std::unique_ptr<Memory>> importFile(Group& group, uint64_t bytes, Locality locality,
                                                    DeviceMask owners, int descriptor);
  /// Host memory that stays the program's.
  static std::unique_ptr<Memory> borrow(Group& group, std::span<std::byte> bytes,
                                        DeviceMask owners);
  ~Memory();
  Memory(const Memory&) = delete;
  Memory& operator=(const Memory&) = delete;

  uint64_t bytes() const { return bytes_; }
  Locality locality() const { return locality_; }
  DeviceMask owners() const { return owners_; }
  /// Whether other logical devices may reach it.
  bool isExternal() const { return static_cast<bool>(file_); }
  /// Null where that instance was not allocated.
  std::byte* instance(DeviceIndex owner) const;

  /// A new descriptor, which the caller owns.
  Result<UniqueFd> exportFile() const;

  /// Comes before any use of a range; binding does it. In a group of several devices, local bytes
  /// that were never prepared get their instance's poison, unless another group may have written
  /// them.
  void prepare(ByteRange range);

  /// Moves whole 64 KiB pages of an instance into the shared store, which gets no huge pages.
  /// Nothing may write to them meanwhile. Their address stays the same.
  Result<void> share(DeviceIndex owner, ByteRange range);
  /// Makes shared pages of an instance, from `offset` on, appear at `place` as well.
  Result<void> mirror(DeviceIndex owner, uint64_t offset, std::span<std::byte> place) const;

 private:
  struct Instance {
    Mapping pages;
    Heap* heap = nullptr;
    /// What has moved to the shared store, and where the instance starts in that.
    RangeSet shared;
    std::optional<uint64_t> storeOffset;
  };

  Memory(Group& group, uint64_t bytes, Locality locality, DeviceMask owners);
  /// The owners that have bytes of their own.
  DeviceMask holders() const {
    return locality_ == Locality::host ? DeviceMask::firstDevices(1) : owners_;
  }
  Result<void> charge();
  Result<void> reservePages();
  /// What each instance takes of a file.
  uint64_t fileStride() const;
  Result<void> moveTo(SystemResult<MemoryFile> file);
  size_t indexOf(DeviceIndex owner) const {
    return locality_ == Locality::host ? 0 : number(owner);
  }

  Group& group_;
  uint64_t bytes_;
  Locality locality_;
  DeviceMask owners_;
  /// By owner. Host memory has only the first.
  std::vector<Instance> instances_;
  std::byte* borrowed_ = nullptr;
  /// Of memory that is exported or imported. It stands in for the shared store.
  MemoryFile file_;
  std::mutex mutex_;
  RangeSet prepared_;
};

}  // namespace tandem::group
