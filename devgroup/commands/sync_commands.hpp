// Barriers, events and secondary command buffers. A device finishes each command before its next,
// so most barriers have nothing left to do.
#pragma once

#include "base/address.hpp"
#include "devgroup/commands/command_list.hpp"
#include "devgroup/diagnostics/reporter.hpp"
#include "devgroup/sync/objects.hpp"

namespace tandem::group {

struct Barrier {
  /// Whether each device waits for all the others that run the barrier.
  bool acrossDevices = false;

  void replay(Executor& executor) const;
};

/// Takes effect when the last of its devices arrives.
struct SetEvent {
  Event* event = nullptr;

  void replay(Executor& executor) const;
};

/// Takes effect when the first of its devices arrives.
struct ResetEvent {
  Event* event = nullptr;

  void replay(Executor& executor) const;
};

struct WaitEvent {
  const Event* event = nullptr;
  const DebugObjectInfo* subject = nullptr;

  void replay(Executor& executor) const;
};

/// Only the checker needs these two.
struct ChangeLayout {
  Address image{};
  uint64_t bytes = 0;

  void replay(Executor& executor) const;
};

struct Label {
  enum class Kind : uint8_t { begin, end, insert };

  Kind kind = Kind::begin;
  std::span<const char> text;

  void replay(Executor& executor) const;
};

struct ExecuteCommands {
  const CommandList* commands = nullptr;

  void replay(Executor& executor) const;
};

}  // namespace tandem::group
