// The functions that generated code calls. It knows them by name, so that an object file means
// the same in every process.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "jit/target.hpp"

namespace tandem::jit {

/// Goes in with each lane's block offset and place in the block, and comes back with the two
/// words of each lane's texel.
struct TexelExchange {
  std::array<uint32_t, maxLanes> first;
  std::array<uint32_t, maxLanes> second;
};

/// (format, image, TexelExchange, lanes): decodes texels of a compressed image.
constexpr std::string_view decodeTexelsName = "tandem_decode_texels";

/// (ShaderContext, ImageCall): runs an image operation whose descriptors were not known when the
/// shader was compiled.
constexpr std::string_view accessImageName = "tandem_access_image";

/// (Watch, Touches) and (Watch, address, bytes, Touch): pass these on to the watcher.
constexpr std::string_view recordAccessesName = "tandem_record_accesses";
constexpr std::string_view reportOutOfBoundsName = "tandem_report_out_of_bounds";

/// Null for an unknown name.
void* runtimeFunction(std::string_view name);

}  // namespace tandem::jit
