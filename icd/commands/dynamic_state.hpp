// The members of `raster::GraphicsState` that a pipeline can leave to vkCmdSet* commands.
#pragma once

#include <vulkan/vulkan_core.h>

#include <bitset>
#include <cstddef>
#include <span>

#include "rasterizer/state/graphics_state.hpp"

namespace tandem::icd {

constexpr size_t maxDynamicStates = 64;
/// A bit for each row of `dynamicStateTable`.
using DynamicStates = std::bitset<maxDynamicStates>;

struct DynamicStateInfo {
  VkDynamicState state;
  /// For messages, such as "line width".
  const char* name;
  /// The part of the graphics state that holds it. 0 for viewports, scissors and strides, whose
  /// dynamic values are kept for each device or with the vertex buffers.
  VkGraphicsPipelineLibraryFlagsEXT part = 0;
  /// Copies the members that it stands for. Null where `part` is 0.
  void (*copy)(const raster::GraphicsState& from, raster::GraphicsState& to) = nullptr;
};

std::span<const DynamicStateInfo> dynamicStateTable();

/// A state's row of the table, or the table's size for one that Tandem does not know. Viewports
/// have one row whether or not their count is dynamic too, and so have scissors.
size_t rowOf(VkDynamicState state);

/// Turns off the tests of aspects that the attachment lacks, and resets what then has no effect.
void dropUnusedTests(raster::FragmentShaderState& state);

}  // namespace tandem::icd
