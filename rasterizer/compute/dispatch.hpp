// Compute work on one device.
#pragma once

#include <array>
#include <cstdint>

#include "jit/abi/descriptors.hpp"
#include "jit/abi/instrumentation.hpp"
#include "rasterizer/scheduling/worker_pool.hpp"
#include "rasterizer/state/program.hpp"

namespace tandem::raster {

struct WorkgroupRange {
  std::array<uint32_t, 3> base{};
  std::array<uint32_t, 3> count{};
};

/// Runs the workgroups, and returns how many invocations that was. `instrumentation` is null unless
/// the shader is instrumented. `pipeline` is named if the shader passes the time limit.
uint64_t dispatch(WorkerPool& workers, const ComputeProgram& program, const jit::Bindings& bindings,
                  const WorkgroupRange& groups, const jit::InstrumentationContext* instrumentation,
                  const DebugObjectInfo* pipeline);

}  // namespace tandem::raster
