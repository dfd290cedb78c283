// SPIR-V's structured blocks become a tree. A merge block or a continue target is the end of a
// scope, so that every branch is either a jump out of something or the next thing to translate.
#include <algorithm>

#include "jit/spirv/translator.hpp"

namespace tandem::jit::spirv {

Scalars Translator::call(uint32_t id, const DataType* resultType,
                         std::span<const uint32_t> arguments) {
  const Function& function = module_.function(id);
  if (function.labels.empty()) throw ir::ShaderError{"it calls a function that has no body"};
  for (size_t index = 0; index < arguments.size(); ++index)
    alias(function.parameters.at(index), arguments[index]);

  Frame frame{.firstResultVariable = builder_.variableCount()};
  if (resultType != nullptr) addVariables(*resultType);
  const uint32_t resultCount = builder_.variableCount() - frame.firstResultVariable;

  Frame* caller = std::exchange(frame_, &frame);
  builder_.scope([&](ir::Id exit) {
    frame.exit = exit;
    for (const uint32_t label : function.labels) {
      builder_.spend(module_.block(label).instructions.size());
      for (const Instruction& instruction : module_.block(label).instructions) {
        if (instruction.op == spv::OpVariable) declareVariable(instruction);
        if (instruction.op == spv::OpPhi)
          frame.phiVariables[instruction.result] = addVariables(type(instruction.type));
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

void Translator::continueAt(uint32_t label) {
  while (builder_.reachable()) {
    if (const auto open = frame_->targets.find(label); open != frame_->targets.end())
      builder_.jump(open->second);
    else
      label = translateBlock(label);
  }
}

/// Returns the label that comes next, which means nothing if the place after is unreachable.
uint32_t Translator::translateBlock(uint32_t label) {
  const auto instructions = module_.block(label).instructions;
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

uint32_t Translator::translateStraightLine(uint32_t label) {
  const auto instructions = module_.block(label).instructions;
  uint32_t mergeLabel = 0;
  for (const Instruction& instruction : instructions.first(instructions.size() - 1)) {
    if (instruction.op == spv::OpSelectionMerge) {
      mergeLabel = instruction[0];
    } else if (instruction.op == spv::OpPhi) {
      const uint32_t first = frame_->phiVariables.at(instruction.result);
      define(instruction, generate(type(instruction.type).scalarCount,
                                   [&](uint32_t index) { return builder_.read(first + index); }));
    } else if (instruction.op != spv::OpLoopMerge && instruction.op != spv::OpVariable) {
      translateInstruction(instruction);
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

void Translator::scopeEndingAt(uint32_t label, const std::function<void()>& body) {
  builder_.scope([&](ir::Id scope) { withTarget(label, scope, body); });
}

void Translator::withTarget(uint32_t label, ir::Id target, const std::function<void()>& body) {
  const ir::Id shadowed = std::exchange(frame_->targets[label], target);
  body();
  if (shadowed != 0)
    frame_->targets[label] = shadowed;
  else
    frame_->targets.erase(label);
}

void Translator::terminate(uint32_t label, const Instruction& terminator) {
  const auto follow = [&](uint32_t target) {
    passPhis(label, target);
    continueAt(target);
  };
  switch (terminator.op) {
    case spv::OpBranchConditional:
      if (terminator[1] == terminator[2]) return follow(terminator[1]);
      return builder_.branch(
          scalar(terminator[0]), [&] { follow(terminator[1]); }, [&] { follow(terminator[2]); });
    case spv::OpSwitch: return translateSwitch(label, terminator);
    case spv::OpReturnValue: {
      uint32_t variable = frame_->firstResultVariable;
      for (const Scalar value : scalars(terminator[0])) builder_.write(variable++, value);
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
void Translator::translateSwitch(uint32_t label, const Instruction& instruction) {
  const Scalar selector = scalar(instruction[0]);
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
    return frame_->targets.contains(target) || !module_.block(target).isBranchedTo;
  });
  std::ranges::sort(cases, std::greater{},
                    [&](uint32_t target) { return module_.block(target).postOrder; });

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

void Translator::passPhis(uint32_t from, uint32_t to) {
  for (const Instruction& phi : module_.block(to).instructions) {
    if (phi.op != spv::OpPhi) break;
    if (type(phi.type).kind == spv::OpTypePointer && type(phi.type).scalarCount == 0)
      unsupported(phi);
    for (size_t pair = 0; pair < phi.size(); pair += 2) {
      if (phi[pair + 1] != from) continue;
      uint32_t variable = frame_->phiVariables.at(phi.result);
      for (const Scalar value : scalars(phi[pair])) builder_.write(variable++, value);
    }
  }
}

}  // namespace tandem::jit::spirv
