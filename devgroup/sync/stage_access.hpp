// The pairs of a pipeline stage and an access type with which commands access memory. A dependency
// covers an access only if its masks name that pair ("Access Types" in the specification).
#pragma once

#include <cstdint>

namespace tandem::group {

enum class StageAccess : uint8_t {
  indirectRead,
  predicateRead,
  indexRead,
  vertexAttributeRead,
  feedbackWrite,
  feedbackCounterRead,
  feedbackCounterWrite,
  /// The counter of vkCmdDrawIndirectByteCountEXT.
  drawCounterRead,

  copyRead,
  copyWrite,
  blitRead,
  blitWrite,
  resolveRead,
  resolveWrite,
  clearWrite,

  inputAttachmentRead,
  colorRead,
  colorWrite,
  depthLoadRead,
  depthLoadWrite,
  depthTestRead,
  depthTestWrite,
  depthStoreWrite,
  depthResolveWrite,

  /// An image layout transition, or one half of a queue family ownership transfer.
  transition,
  presentRead,
  host,

  /// Each shader stage has four values from here on: see `check::stageAccessOf`.
  firstOfShaders,
};

}  // namespace tandem::group
