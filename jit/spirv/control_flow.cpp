// A merge block or a continue target becomes the end of a scope, so that every branch is either a
// jump out of something or the next thing to translate.
#include "jit/spirv/control_flow.hpp"

#include <algorithm>
#include <map>

#include "jit/spirv/instructions.hpp"

namespace tandem::jit::spirv {
namespace {

class ControlFlow {
 public:
  ControlFlow(Context& context, Variables& variables, StageInterface& interface)
      : context_{context},
        builder_{context.builder},
        variables_{variables},
        interface_{interface} {}

  void translateEntry(uint32_t function);

 private:
  /// One inlined call.
  struct Frame {
    /// The scope that a return jumps to.
    ir::Id exit = 0;
    uint32_t firstResultVariable = 0;
    /// The open scope that each label ends, or the open loop that it starts.
    std::map<uint32_t, ir::Id> targets;
    /// The first of the builder's variables that carry each OpPhi.
    std::unordered_map<uint32_t, uint32_t> phiVariables;
  };

  void translate(const Instruction& instruction);
  Scalars call(uint32_t id, const DataType* resultType, std::span<const uint32_t> arguments);
  void continueAt(uint32_t label);
  uint32_t translateBlock(uint32_t label);
  uint32_t translateStraightLine(uint32_t label);
  void scopeEndingAt(uint32_t label, const std::function<void()>& body);
  void withTarget(uint32_t label, ir::Id target, const std::function<void()>& body);
  void terminate(uint32_t label, const Instruction& terminator);
  void translateSwitch(uint32_t label, const Instruction& instruction);
  void passPhis(uint32_t from, uint32_t to);

  Context& context_;
  ir::Builder& builder_;
  Variables& variables_;
  StageInterface& interface_;
  Frame* frame_ = nullptr;
  ir::Id shaderExit_ = 0;
};

void ControlFlow::translateEntry(uint32_t function) {
  builder_.scope([&](ir::Id exit) {
    shaderExit_ = exit;
    call(function, nullptr, {});
    if (builder_.reachable()) builder_.jump(exit);
  });
}

void ControlFlow::translate(const Instruction& instruction) {
  const auto stream = [&] { return context_.values.knownInteger(instruction[0]) % maxStreams; };
  switch (instruction.op) {
    case spv::OpFunctionCall:
      context_.values.define(instruction, call(instruction[0], &context_.types[instruction.type],
                                               instruction.operands.subspan(1)));
      break;
    case spv::OpDemoteToHelperInvocationEXT: interface_.demote(); break;
    case spv::OpEmitVertex: interface_.emitVertex(0); break;
    case spv::OpEmitStreamVertex: interface_.emitVertex(stream()); break;
    case spv::OpEndPrimitive: interface_.endPrimitive(0); break;
    case spv::OpEndStreamPrimitive: interface_.endPrimitive(stream()); break;
    default: return translateInstruction(context_, instruction);
  }
  builder_.spend(stepsForInstruction + instruction.size());
}

Scalars ControlFlow::call(uint32_t id, const DataType* resultType,
                          std::span<const uint32_t> arguments) {
  const Function& function = context_.module.function(id);
  if (function.labels.empty()) throw ir::ShaderError{"it calls a function that has no body"};
  for (size_t index = 0; index < arguments.size(); ++index)
    context_.values.alias(function.parameters.at(index), arguments[index]);

  Frame frame{.firstResultVariable = builder_.variableCount()};
  if (resultType != nullptr) addVariables(context_, *resultType);
  const uint32_t resultCount = builder_.variableCount() - frame.firstResultVariable;

  Frame* caller = std::exchange(frame_, &frame);
  builder_.scope([&](ir::Id exit) {
    frame.exit = exit;
    for (const uint32_t label : function.labels) {
      builder_.spend(context_.module.block(label).instructions.size());
      for (const Instruction& instruction : context_.module.block(label).instructions) {
        if (instruction.op == spv::OpVariable) variables_.declare(instruction);
        if (instruction.op == spv::OpPhi)
          frame.phiVariables[instruction.result] =
              addVariables(context_, context_.types[instruction.type]);
      }
    }
    continueAt(function.labels.front());
  });
  frame_ = caller;

  Scalars result = generate(resultCount, [&](uint32_t index) {
    return builder_.read(frame.firstResultVariable + index);
  });
  builder_.dropVariablesFrom(frame.firstResultVariable);
  return result;
}

void ControlFlow::continueAt(uint32_t label) {
  while (builder_.reachable()) {
    if (const auto open = frame_->targets.find(label); open != frame_->targets.end())
      builder_.jump(open->second);
    else
      label = translateBlock(label);
  }
}

/// Returns the label that comes next, which means nothing if the place after is unreachable.
uint32_t ControlFlow::translateBlock(uint32_t label) {
  const auto instructions = context_.module.block(label).instructions;
  const auto merge = std::ranges::find(instructions, spv::OpLoopMerge, &Instruction::op);
  if (merge == instructions.end()) return translateStraightLine(label);

  const uint32_t continueTarget = (*merge)[1];
  const auto body = [&] { continueAt(translateStraightLine(label)); };
  scopeEndingAt((*merge)[0], [&] {
    builder_.loop([&](ir::Id loop) {
      withTarget(label, loop, [&] {
        if (continueTarget == label) return body();
        scopeEndingAt(continueTarget, body);
        continueAt(continueTarget);
      });
    });
  });
  return (*merge)[0];
}

uint32_t ControlFlow::translateStraightLine(uint32_t label) {
  const auto instructions = context_.module.block(label).instructions;
  uint32_t mergeLabel = 0;
  for (const Instruction& instruction : instructions.first(instructions.size() - 1)) {
    if (instruction.op == spv::OpSelectionMerge) {
      mergeLabel = instruction[0];
    } else if (instruction.op == spv::OpPhi) {
      const uint32_t first = frame_->phiVariables.at(instruction.result);
      context_.values.define(
          instruction, generate(context_.types[instruction.type].scalarCount,
                                [&](uint32_t index) { return builder_.read(first + index); }));
    } else if (instruction.op != spv::OpLoopMerge && instruction.op != spv::OpVariable) {
      translate(instruction);
    }
    // A call may discard on every path.
    if (!builder_.reachable()) return 0;
  }

  const Instruction& terminator = instructions.back();
  if (terminator.op == spv::OpBranch) {
    passPhis(label, terminator[0]);
    return terminator[0];
  }
  if (mergeLabel != 0)
    scopeEndingAt(mergeLabel, [&] { terminate(label, terminator); });
  else
    terminate(label, terminator);
  return mergeLabel;
}

void ControlFlow::scopeEndingAt(uint32_t label, const std::function<void()>& body) {
  builder_.scope([&](ir::Id scope) { withTarget(label, scope, body); });
}

void ControlFlow::withTarget(uint32_t label, ir::Id target, const std::function<void()>& body) {
  const ir::Id shadowed = std::exchange(frame_->targets[label], target);
  body();
  if (shadowed != 0)
    frame_->targets[label] = shadowed;
  else
    frame_->targets.erase(label);
}

void ControlFlow::terminate(uint32_t label, const Instruction& terminator) {
  const auto follow = [&](uint32_t target) {
    passPhis(label, target);
    continueAt(target);
  };
  switch (terminator.op) {
    case spv::OpBranchConditional:
      if (terminator[1] == terminator[2]) return follow(terminator[1]);
      return builder_.branch(
          context_.values.scalar(terminator[0]), [&] { follow(terminator[1]); },
          [&] { follow(terminator[2]); });
    case spv::OpSwitch: return translateSwitch(label, terminator);
    case spv::OpReturnValue: {
      uint32_t variable = frame_->firstResultVariable;
      for (const Scalar value : context_.values.scalars(terminator[0]))
        builder_.write(variable++, value);
      [[fallthrough]];
    }
    case spv::OpReturn:
    case spv::OpUnreachable: return builder_.jump(frame_->exit);
    case spv::OpKill:
    case spv::OpTerminateInvocation:
      builder_.emit(Op::demote, Type::none, {});
      return builder_.jump(shaderExit_);
    default: unsupported(terminator);
  }
}

// A case is an arm of its test, unless another falls through to it. Then it ends a scope that
// holds the tests and the cases before it, so that falling through is a jump like any other.
void ControlFlow::translateSwitch(uint32_t label, const Instruction& instruction) {
  const Scalar selector = context_.values.scalar(instruction[0]);
  const size_t literalWords = selector.type() == Type::i64 ? 2 : 1;
  const uint32_t fallback = instruction[1];
  std::map<uint32_t, Scalar> conditions;
  for (size_t word = 2; word < instruction.size(); word += literalWords + 1) {
    const uint64_t high = literalWords == 2 ? instruction[word + 1] : 0;
    const Scalar matches =
        equal(selector, builder_.constant(selector.type(), instruction[word] | high << 32));
    Scalar& condition = conditions[instruction[word + literalWords]];
    condition = condition ? condition | matches : matches;
  }
  conditions.erase(fallback);

  std::vector<uint32_t> cases{fallback};
  for (const auto& [target, condition] : conditions) cases.push_back(target);
  std::erase_if(cases, [&](uint32_t target) {
    return frame_->targets.contains(target) || !context_.module.block(target).isBranchedTo;
  });
  std::ranges::sort(cases, std::greater{},
                    [&](uint32_t target) { return context_.module.block(target).postOrder; });

  const auto test = [&] {
    for (const auto& entry : conditions) {
      if (!builder_.reachable()) return;
      builder_.scope([&](ir::Id next) {
        const auto take = [&] {
          passPhis(label, entry.first);
          continueAt(entry.first);
        };
        builder_.branch(entry.second, take, [&] { builder_.jump(next); });
      });
    }
    if (builder_.reachable()) passPhis(label, fallback);
    continueAt(fallback);
  };
  const std::function<void(size_t)> nest = [&](size_t count) {
    if (count == 0) return test();
    scopeEndingAt(cases[count - 1], [&] { nest(count - 1); });
    continueAt(cases[count - 1]);
  };
  nest(cases.size());
}

void ControlFlow::passPhis(uint32_t from, uint32_t to) {
  for (const Instruction& phi : context_.module.block(to).instructions) {
    if (phi.op != spv::OpPhi) break;
    if (context_.types[phi.type].kind == spv::OpTypePointer &&
        context_.types[phi.type].scalarCount == 0)
      unsupported(phi);
    for (size_t pair = 0; pair < phi.size(); pair += 2) {
      if (phi[pair + 1] != from) continue;
      uint32_t variable = frame_->phiVariables.at(phi.result);
      for (const Scalar value : context_.values.scalars(phi[pair]))
        builder_.write(variable++, value);
    }
  }
}

}  // namespace

void translateEntryFunction(Context& context, Variables& variables, StageInterface& interface,
                            uint32_t function) {
  ControlFlow{context, variables, interface}.translateEntry(function);
}

}  // namespace tandem::jit::spirv
