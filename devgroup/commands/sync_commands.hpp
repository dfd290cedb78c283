// Barriers, events, debug labels and secondary command buffers.
//
// A device finishes each command before it starts the next, its memory is coherent, and an image
// has the same bytes in every layout. So a dependency within one device only has to flush the
// render pass that it is in. Its stages, accesses and ranges go to the observer.
#pragma once

#include <span>

#include "devgroup/commands/command_list.hpp"
#include "devgroup/observer.hpp"
#include "devgroup/sync/dependency.hpp"
#include "devgroup/sync/objects.hpp"

namespace tandem::group {

/// A pipeline barrier, or the subpass dependencies that lead to a subpass or out of a render pass.
/// If it spans devices, each device waits here for all the others that run it.
struct Barrier {
  std::span<const Dependency> dependencies;
  /// What findings call it.
  const char* command = "vkCmdPipelineBarrier";
  void replay(Executor& executor) const;
};

/// Sets the event when the last of the command's devices arrives.
struct SetEvent {
  Event* event = nullptr;
  std::span<const Dependency> dependencies;
  void replay(Executor& executor) const;
};

/// Resets the event when the first of the command's devices arrives.
struct ResetEvent {
  Event* event = nullptr;
  /// The stages that the reset follows.
  VkPipelineStageFlags2 stages = VK_PIPELINE_STAGE_2_NONE;
  void replay(Executor& executor) const;
};

struct WaitEvent {
  Event* event = nullptr;
  const DebugObjectInfo* debugInfo = nullptr;
  std::span<const Dependency> dependencies;
  void replay(Executor& executor) const;
};

/// A debug label. It is recorded only while there is an observer.
struct Label {
  LabelOperation operation = LabelOperation::begin;
  std::span<const char> text;
  void replay(Executor& executor) const;
};

struct ExecuteCommands {
  const CommandList* commands = nullptr;
  void replay(Executor& executor) const;
};

}  // namespace tandem::group
