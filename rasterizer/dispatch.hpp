// Compute work on one device.
#pragma once

#include <array>
#include <cstdint>

#include "jit/descriptors.hpp"
#include "jit/watch.hpp"
#include "rasterizer/engine.hpp"
#include "rasterizer/program.hpp"

namespace tandem::raster {

struct WorkgroupRange {
  std::array<uint32_t, 3> base{};
  std::array<uint32_t, 3> count{};
};

/// Returns how many invocations ran. The last two are as in a `ShaderContext`.
uint64_t dispatch(Engine& engine, const ComputeProgram& program, const jit::Bindings& bindings,
                  const WorkgroupRange& groups, const jit::Watch* watch, const void* pipeline);

}  // namespace tandem::raster
