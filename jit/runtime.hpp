// The C++ functions that generated code calls. It refers to them by name, so that a cached object
// file is valid in every process.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "jit/target.hpp"

namespace tandem::jit {

/// The arguments and results of decoding one compressed texel for each lane.
struct TexelExchange {
  /// The offset of the block in the image, and the index of the texel in the block.
  std::array<uint32_t, maxLanes> blockOffsets;
  std::array<uint32_t, maxLanes> texelsInBlock;
  /// The two words of the decoded texel.
  std::array<uint32_t, maxLanes> lowWords;
  std::array<uint32_t, maxLanes> highWords;
};

/// Decodes texels of a compressed image. Takes (VkFormat, image, TexelExchange*, lanes).
constexpr std::string_view decodeTexelsName = "tandem_decode_texels";

/// Runs an image operation whose descriptors were not known when the shader was compiled. Takes
/// (ShaderContext*, ImageCall*).
constexpr std::string_view accessImageName = "tandem_access_image";

/// Calls `AccessListener::recordAccesses`. Takes (InstrumentationContext*, LaneAccesses*).
constexpr std::string_view recordAccessesName = "tandem_record_accesses";
/// Calls `AccessListener::reportOutOfBounds`. Takes (InstrumentationContext*, Address, bytes,
/// ReadOrWrite).
constexpr std::string_view reportOutOfBoundsName = "tandem_report_out_of_bounds";

// Each of these calls the `ShaderListener`, and takes a ShaderContext* before the arguments of that
// call. It takes small structures as `ir::toImmediate` packs them, and others by pointer.
constexpr std::string_view reportFaultName = "tandem_report_fault";
constexpr std::string_view reportTexelName = "tandem_report_texel";
constexpr std::string_view startSubgroupName = "tandem_start_subgroup";
constexpr std::string_view traceAccessName = "tandem_trace_access";
constexpr std::string_view traceFenceName = "tandem_trace_fence";
constexpr std::string_view arriveAtBarrierName = "tandem_arrive_at_barrier";
constexpr std::string_view resumeSubgroupName = "tandem_resume_subgroup";

/// The address of the function with this name, or null.
void* runtimeFunction(std::string_view name);

}  // namespace tandem::jit
