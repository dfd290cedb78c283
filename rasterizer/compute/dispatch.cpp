#include "rasterizer/compute/dispatch.hpp"

#include <algorithm>
#include <atomic>
#include <optional>
#include <variant>

#include "base/bits.hpp"
#include "jit/routines.hpp"
#include "rasterizer/scheduling/scratch.hpp"
#include "rasterizer/state/variants.hpp"

namespace tandem::raster {

class ComputeProgram {
 public:
  ComputeProgram(jit::Target target, jit::ShaderPointer shader)
      : target_{std::move(target)}, shader_{std::move(shader)} {}

  const jit::Target& target() const { return target_; }
  const jit::ir::Shader& shader() const { return *shader_; }

  const jit::ComputeRoutine& routine(const jit::Bindings& bindings) const {
    ImageStates images;
    images.append(*shader_, bindings);
    return variants_.find({}, images.all(), [&](auto chosen) {
      return jit::computeRoutine(target_, {shader_, {chosen.begin(), chosen.end()}});
    });
  }

 private:
  jit::Target target_;
  jit::ShaderPointer shader_;
  mutable Variants<std::monostate, jit::ComputeRoutine> variants_;
};

std::shared_ptr<const ComputeProgram> makeComputeProgram(const jit::Target& target,
                                                         jit::ShaderPointer shader) {
  return std::make_shared<const ComputeProgram>(target, std::move(shader));
}

uint64_t dispatch(WorkerPool& workers, const ComputeProgram& program, const jit::Bindings& bindings,
                  const WorkgroupRange& groups, const jit::InstrumentationContext* instrumentation,
                  const DebugObjectInfo* pipeline) {
  const uint64_t width = groups.count[0];
  const uint64_t total = width * groups.count[1] * groups.count[2];
  if (total == 0) return 0;
  const WorkerPoolOptions& device = workers.options();
  const jit::ComputeRoutine& routine = program.routine(bindings);
  const jit::DispatchContext context{
      {&bindings, device.slots, &program.target(), device.deviceIndex, 0, instrumentation,
       device.ticks, pipeline},
      groups.count};

  const size_t marginBytes = program.shader().sharedMarginBytes();
  const size_t framesOffset = roundUp<size_t>(program.shader().sharedBytes, 64) + 2 * marginBytes;
  if (routine.tiered()->noteUse()) routine.tiered()->prepare();
  const size_t subgroups = divideRoundingUp(program.shader().invocations(), device.target.lanes);

  // Small enough shares that threads finish together, large enough that taking one costs nothing.
  const uint64_t share = std::max<uint64_t>(total / workers.threads() / 32, 1);
  std::atomic<uint64_t> next = 0;
  workers.onWorkers(total, [&] {
    std::optional<ScratchPool::Lease> memory;
    jit::WorkgroupRow row;
    // Optimised code may take over in the middle, with frames of another size.
    const auto runRow = [&](const jit::Routine& form) {
      if (!memory || form.frameBytes() != row.frameBytes) {
        row.frameBytes = form.frameBytes();
        memory.emplace(workers.scratch(), framesOffset + subgroups * row.frameBytes);
        row.sharedMemory = memory->data() + marginBytes;
        row.frames = memory->data() + framesOffset;
      }
      return jit::ComputeRoutine::call(form, &context, &row);
    };
    for (uint64_t group = next.fetch_add(share); group < total; group = next.fetch_add(share)) {
      for (const uint64_t end = std::min(group + share, total); group < end; group += row.count) {
        row.first = {groups.base[0] + static_cast<uint32_t>(group % width),
                     groups.base[1] + static_cast<uint32_t>(group / width % groups.count[1]),
                     groups.base[2] + static_cast<uint32_t>(group / width / groups.count[1])};
        row.count = static_cast<uint32_t>(std::min(end - group, width - group % width));
        routine.tiered()->run(runRow);
      }
    }
  });
  return total * program.shader().invocations();
}

}  // namespace tandem::raster
