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

#include "base/lifetime.hpp"
#include "base/result.hpp"
#include "devgroup/mask.hpp"
#include "devgroup/memory/byte_range.hpp"
#include "devgroup/memory/host_cache.hpp"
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
  /// Counts `bytes` as used. Returns false, and counts nothing, if the heap has too few left.
  bool charge(uint64_t bytes);
  void refund(uint64_t bytes) { used_ -= bytes; }

 private:
  uint64_t bytes_;
  std::atomic<uint64_t> used_ = 0;
};

/// A set of bytes, kept as disjoint ranges.
class RangeSet {
 public:
  /// The parts of `range` that are not in the set.
  std::vector<ByteRange> gaps(ByteRange range) const;
  void add(ByteRange range);

 private:
  std::map<uint64_t, uint64_t> endByStart_;
};

/// The memory file that holds all pages that a group maps at a second address, for sparse and split
/// bindings. There is only one because a process has few file descriptors.
class SharedStore {
 public:
  /// Returns the offset of a range that nothing has used. It takes up no memory yet.
  Result<uint64_t> claim(uint64_t bytes);
  /// The file exists once something is claimed.
  const MemoryFile& file() const { return file_; }

 private:
  std::mutex mutex_;
  MemoryFile file_;
  uint64_t end_ = 0;
};

/// Where the memory of a heap lies.
enum class Locality : uint8_t {
  /// Device-local memory, with an instance for each owner.
  device,
  /// The part of device-local memory that the host can map. Its heap is not multi-instance, so a
  /// resource is bound to device 0's instance by default.
  hostVisibleDevice,
  /// Host memory, where every device index leads to the same bytes.
  host,
};

/// One VkDeviceMemory. Its *owners* are the devices that have an instance of it.
class Memory {
 public:
  static Result<std::unique_ptr<Memory>> allocate(Group& group, uint64_t bytes, Locality locality,
                                                  DeviceMask owners);
  /// Like `allocate`, but all instances lie in a file that `exportFile` can hand out.
  static Result<std::unique_ptr<Memory>> allocateForExport(Group& group, uint64_t bytes,
                                                           Locality locality, DeviceMask owners);
  /// Maps an exported file, and on success closes the descriptor. No heap is charged, since the
  /// exporter's was.
  static Result<std::unique_ptr<Memory>> importFile(Group& group, uint64_t bytes, Locality locality,
                                                    DeviceMask owners, int descriptor);
  /// Wraps host memory that the program owns (VK_EXT_external_memory_host).
  static std::unique_ptr<Memory> borrow(Group& group, std::span<std::byte> bytes,
                                        DeviceMask owners);
  ~Memory();
  Memory(const Memory&) = delete;
  Memory& operator=(const Memory&) = delete;

  uint64_t bytes() const { return bytes_; }
  Locality locality() const { return locality_; }
  const Lifetime& lifetime() const { return lifetime_; }
  DeviceMask owners() const { return owners_; }
  /// Whether other logical devices may reach the memory.
  bool isExternal() const { return static_cast<bool>(file_); }
  /// The same number for all that share one exported file. 0 unless the memory is external.
  uint64_t sharedKey() const;
  /// Whether it wraps a pointer of the program's.
  bool isBorrowed() const { return borrowed_ != nullptr; }
  /// Whether vkMapMemory can map it.
  bool isMappable() const {
    return locality_ == Locality::host ||
           (locality_ == Locality::hostVisibleDevice && owners_.count() == 1);
  }
  /// Whether mappable memory was filled with poison, which shows the words that the host has not
  /// written.
  bool startsAsPoison() const;
  /// The first byte of a device's instance. Null where that was not allocated.
  std::byte* instance(DeviceIndex owner) const;

  /// Makes mappable memory that nothing has used yet non-coherent.
  Result<void> addHostCache();
  /// Null for coherent memory.
  HostCache* hostCache() const { return hostCache_.get(); }

  /// Fails unless the memory was allocated for export, or imported.
  Result<UniqueFd> exportFile() const;

  /// Comes before any use of a range; binding does it. Where the group poisons, local bytes that
  /// were never prepared get their instance's poison, unless another group may have written them.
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
  /// Whether the checker watches the host's accesses, for which it needs shared mappings.
  bool isWatched() const;
  Result<void> reservePages();
  /// The list that the memory's host cache is in.
  HostCaches& hostCaches() const;
  /// The bytes that each instance takes of an exported file.
  uint64_t fileStride() const;
  Result<void> moveTo(SystemResult<MemoryFile> file);
  size_t indexOf(DeviceIndex owner) const {
    return locality_ == Locality::host ? 0 : number(owner);
  }

  Group& group_;
  Lifetime lifetime_;
  uint64_t bytes_;
  Locality locality_;
  DeviceMask owners_;
  /// By owner. Host memory has only the first.
  std::vector<Instance> instances_;
  std::byte* borrowed_ = nullptr;
  /// The file of memory that is exported or imported. It then serves in place of the shared store.
  MemoryFile file_;
  std::unique_ptr<HostCache> hostCache_;
  std::mutex mutex_;
  RangeSet prepared_;
};

}  // namespace tandem::group
