// Commands, recorded once as plain data and replayed by each device in their mask.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <span>
#include <type_traits>
#include <vector>

#include "devgroup/diagnostics/reporter.hpp"
#include "devgroup/mask.hpp"
#include "platform/prefetch.hpp"

namespace tandem::group {

class Executor;

/// Recording throws std::bad_alloc. Nothing that is recorded moves until the list is cleared.
class CommandList {
 public:
  struct Entry {
    const Entry* next = nullptr;
    void (*replay)(const Entry&, Executor&) = nullptr;
    DeviceMask devices;
    /// The command's place in the list, counting the commands of secondary lists too.
    uint32_t ordinal = 0;
  };

  /// `subject` is what messages about these commands name.
  explicit CommandList(const DebugObjectInfo& subject) : debugInfo_{subject} {}
  CommandList(const CommandList&) = delete;
  CommandList& operator=(const CommandList&) = delete;

  const DebugObjectInfo& debugInfo() const { return debugInfo_; }
  const Entry* first() const { return head_.next; }
  uint32_t ordinals() const { return ordinals_; }
  /// Reserves the ordinals of a secondary list that the last command runs.
  void skipOrdinals(uint32_t count) { ordinals_ += count; }

  /// Appends a command for the devices of a mask. It must have a member `void replay(Executor&)
  /// const`.
  template <class Command>
  void record(DeviceMask devices, const Command& command) {
    struct Recorded : Entry {
      Command command;
    };
    const auto replay = [](const Entry& entry, Executor& executor) {
      static_cast<const Recorded&>(entry).command.replay(executor);
    };
    Recorded* entry = keep(Recorded{{nullptr, replay, devices, ordinals_++}, command});
    last_->next = entry;
    last_ = entry;
  }

  /// Returns a copy that lives as long as the commands.
  template <class T>
  T* keep(const T& value) {
    return new (allocate<T>(1)) T(value);
  }

  template <class T>
  std::span<const T> keepAll(std::span<const T> values) {
    T* copy = allocate<T>(values.size());
    std::uninitialized_copy(values.begin(), values.end(), copy);
    return {copy, values.size()};
  }

  template <class T>
  std::span<T> makeArray(size_t count) {
    T* elements = allocate<T>(count);
    std::uninitialized_value_construct_n(elements, count);
    return {elements, count};
  }

  /// Drops the commands, and keeps their memory for the next recording.
  void clear();
  /// Clears, and gives the memory back.
  void release();

 private:
  struct Chunk {
    std::unique_ptr<std::byte[]> bytes;
    size_t size = 0;
  };
  static constexpr size_t alignment = 8;

  template <class T>
  T* allocate(size_t count) {
    static_assert(std::is_trivially_destructible_v<T> && alignof(T) <= alignment);
    const size_t bytes = roundUp(count * sizeof(T), alignment);
    if (free_.size() < bytes) startChunk(bytes);
    std::byte* start = free_.data();
    free_ = free_.subspan(bytes);
    prefetchAhead(start, bytes);
    return reinterpret_cast<T*>(start);
  }
  void startChunk(size_t leastBytes);

  const DebugObjectInfo& debugInfo_;
  Entry head_;
  Entry* last_ = &head_;
  uint32_t ordinals_ = 0;
  std::vector<Chunk> chunks_;
  size_t chunksUsed_ = 0;
  std::span<std::byte> free_;
};

}  // namespace tandem::group
