// Runs workgroups, a subgroup at a time.
#include <cstddef>

#include "base/bits.hpp"
#include "jit/backend/flow.hpp"
#include "jit/backend/memory.hpp"
#include "jit/emit/shader.hpp"
#include "jit/routines.hpp"

namespace tandem::jit {
namespace {

using ir::Builtin;

class ComputeStage : public Stage {
 public:
  ComputeStage(const ir::Shader& shader, Value context, Value row, Value groupX, Value subgroup)
      : shader_{shader}, context_{context}, row_{row}, groupX_{groupX}, subgroup_{subgroup} {}

  Value builtin(Builtin which) override {
    return forLanes(which, laneIndices(currentTarget().lanes));
  }
  Value builtinInLane(Builtin which, uint32_t index) override { return forLanes(which, index); }

  void run(const ShaderVariant& variant) {
    const bool allFull = shader_.invocations() % currentTarget().lanes == 0;
    const Value mask =
        allFull ? boolean(true) : builtin(Builtin::localIndex) < shader_.invocations();
    emitShader({shader_, variant.images, *this, context_, mask});
  }

 private:
  Value forLanes(Builtin which, Value lanes) const {
    const auto [width, height, depth] = shader_.workgroupSize;
    const Value index = subgroup_ * currentTarget().lanes + lanes;
    const auto over = [](Value value, uint32_t divisor) {
      return apply(Op::divideUnsigned, value, divisor);
    };
    const auto first = [&](size_t axis) {
      return field(Type::i32, row_, offsetof(WorkgroupRow, first) + axis * sizeof(uint32_t));
    };
    const auto count = [&](size_t axis) {
      return field(Type::i32, context_,
                   offsetof(DispatchContext, workgroupCount) + axis * sizeof(uint32_t));
    };
    switch (which) {
      case Builtin::sharedMemory:
        return field(Type::pointer, row_, offsetof(WorkgroupRow, sharedMemory));
      case Builtin::stageRun: return field(Type::pointer, row_, offsetof(WorkgroupRow, run));
      case Builtin::workgroupX: return groupX_;
      case Builtin::workgroupY: return first(1);
      case Builtin::workgroupZ: return first(2);
      case Builtin::workgroupCountX: return count(0);
      case Builtin::workgroupCountY: return count(1);
      case Builtin::workgroupCountZ: return count(2);
      case Builtin::subgroupIndex: return subgroup_;
      case Builtin::localIndex: return index;
      case Builtin::localX:
        return height * depth == 1 ? index : apply(Op::remainderUnsigned, index, width);
      case Builtin::localY: return apply(Op::remainderUnsigned, over(index, width), height);
      case Builtin::localZ: return depth == 1 ? Value{0} : over(index, width * height);
      default: return {};
    }
  }

  const ir::Shader& shader_;
  Value context_;
  Value row_;
  Value groupX_;
  Value subgroup_;
};

/// Takes the subgroups to the next barrier in turn, until all have finished.
void runBetweenBarriers(Value coroutine, Values arguments, uint32_t subgroups) {
  const Value row = arguments[2];
  const auto frameOf = [&](Value subgroup) {
    return at(field(Type::pointer, row, offsetof(WorkgroupRow, frames)),
              subgroup * field(Type::i32, row, offsetof(WorkgroupRow, frameBytes)));
  };
  forRange(0, subgroups, 1, [&](Value subgroup) { store(frameOf(subgroup), 0); });
  repeat([&] {
    const Variable unfinished{boolean(false)};
    forRange(0, subgroups, 1, [&](Value subgroup) {
      arguments.front() = frameOf(subgroup);
      arguments.back() = subgroup;
      when(~equal(load(Type::i32, 1, arguments.front()), coroutineDone), [&] {
        const Value state = call(coroutine, Type::i32, arguments);
        unfinished.set(unfinished.get() | ~equal(state, coroutineDone));
      });
    });
    return unfinished.get();
  });
}

void emitWorkgroups(Value context, Value row, const ShaderVariant& variant) {
  const ir::Shader& shader = *variant.shader;
  const uint32_t subgroups = divideRoundingUp(shader.invocations(), currentTarget().lanes);
  Value coroutine;
  if (shader.info.hasBarrier && subgroups > 1)
    coroutine = defineCoroutine(
        std::array{Type::pointer, Type::pointer, Type::pointer, Type::i32, Type::i32},
        [&](const Values& own) {
          ComputeStage{shader, own[1], own[2], own[3], own[4]}.run(variant);
        });

  const Value firstX = field(Type::i32, row, offsetof(WorkgroupRow, first));
  forRange(0, field(Type::i32, row, offsetof(WorkgroupRow, count)), 1, [&](Value group) {
    if (shader.clearsSharedMemory)
      callRuntime("memset", Type::pointer,
                  Values{field(Type::pointer, row, offsetof(WorkgroupRow, sharedMemory)), 0,
                         constant(Type::i64, shader.sharedBytes)});
    if (coroutine)
      return runBetweenBarriers(coroutine, {{}, context, row, firstX + group, {}}, subgroups);
    forRangeWithFission(0, subgroups, 1, [&](Value subgroup) {
      ComputeStage{shader, context, row, firstX + group, subgroup}.run(variant);
    });
  });
}

}  // namespace

ComputeRoutine computeRoutine(const Target& target, const ShaderVariant& variant) {
  const bool fillsWideLanes = variant.shader->invocations() % target.wideLanes == 0;
  return {target, "compute", variant.key(),
          [=](const Values& arguments) {
            emitWorkgroups(arguments[0], arguments[1], variant);
            return Value{};
          },
          fillsWideLanes ? variant.hotLanes(target) : target.lanes};
}

}  // namespace tandem::jit
