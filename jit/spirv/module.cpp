#include "jit/spirv/module.hpp"

#include <fmt/core.h>
#include <spirv-tools/libspirv.h>

#include <algorithm>
#include <cstring>
#include <set>
#include <string>

#include "jit/ir/shader.hpp"

namespace tandem::jit::spirv {

uint32_t Instruction::operator[](size_t index) const {
  if (index >= operands.size())
    throw ir::ShaderError{fmt::format("an Op{} lacks an operand", spvOpcodeString(op))};
  return operands[index];
}

std::string_view Instruction::text(size_t firstWord) const {
  const auto words = operands.subspan(firstWord);
  const auto* characters = reinterpret_cast<const char*>(words.data());
  return {characters, strnlen(characters, words.size_bytes())};
}

void unsupported(const Instruction& instruction) {
  throw ir::ShaderError{
      fmt::format("it uses Op{} in a way that is not supported", spvOpcodeString(instruction.op))};
}

void Decorations::addAll(const Decorations& other) {
  literals_.insert(other.literals_.begin(), other.literals_.end());
}

std::optional<uint32_t> Decorations::find(spv::Decoration decoration) const {
  const auto found = literals_.find(decoration);
  return found == literals_.end() ? std::nullopt : std::optional{found->second};
}

Module::Module(std::span<const uint32_t> words) : binary_{validate(words)} {
  idBound_ = binary_.words[3];
  split(std::span{binary_.words}.subspan(headerWords));
  globalCount_ =
      std::ranges::find(instructions_, spv::OpFunction, &Instruction::op) - instructions_.begin();
  for (const Instruction& instruction : globals()) noteDecoration(instruction);
  indexFunctions();
  linkBlocks();
  for (const auto& [id, function] : functions_)
    if (!function.labels.empty()) numberBlocks(function.labels.front());
}

const Decorations& Module::decorations(uint32_t id, uint32_t member) const {
  const auto found = decorations_.find({id, member});
  return found == decorations_.end() ? undecorated_ : found->second;
}

void Module::split(std::span<const uint32_t> words) {
  while (!words.empty()) {
    const uint32_t length = words[0] >> spv::WordCountShift;
    Instruction instruction{.op = static_cast<spv::Op>(words[0] & spv::OpCodeMask)};
    bool hasResult = false;
    bool hasType = false;
    spv::HasResultAndType(instruction.op, &hasResult, &hasType);
    size_t next = 1;
    if (hasType) instruction.type = words[next++];
    if (hasResult) instruction.result = words[next++];
    instruction.operands = words.subspan(next, length - next);
    instructions_.push_back(instruction);
    words = words.subspan(length);
  }
}

void Module::noteDecoration(const Instruction& instruction) {
  const auto literal = [&](size_t index) {
    return index < instruction.size() ? instruction[index] : 0;
  };
  switch (instruction.op) {
    case spv::OpDecorate:
      decorations_[{instruction[0], wholeObject}].add(instruction[1], literal(2));
      break;
    case spv::OpMemberDecorate:
      decorations_[{instruction[0], instruction[1]}].add(instruction[2], literal(3));
      break;
    case spv::OpGroupDecorate:
      for (const uint32_t target : instruction.operands.subspan(1))
        decorations_[{target, wholeObject}].addAll(decorations(instruction[0]));
      break;
    case spv::OpGroupMemberDecorate:
      for (size_t pair = 1; pair < instruction.size(); pair += 2)
        decorations_[{instruction[pair], instruction[pair + 1]}].addAll(
            decorations(instruction[0]));
      break;
    default: break;
  }
}

void Module::indexFunctions() {
  Function* function = nullptr;
  size_t label = 0;
  for (size_t index = globalCount_; index < instructions_.size(); ++index) {
    const Instruction& instruction = instructions_[index];
    if (label != 0 && (instruction.op == spv::OpLabel || instruction.op == spv::OpFunctionEnd)) {
      blocks_[instructions_[label].result] = {instructions().subspan(label + 1, index - label - 1)};
      label = 0;
    }
    if (instruction.op == spv::OpFunction) function = &functions_[instruction.result];
    if (instruction.op == spv::OpFunctionParameter)
      function->parameters.push_back(instruction.result);
    if (instruction.op == spv::OpLabel) {
      function->labels.push_back(instruction.result);
      label = index;
    }
  }
}

void Module::linkBlocks() {
  // The literals of a switch are as wide as its selector.
  std::set<uint32_t> wide;
  for (const Instruction& instruction : instructions_)
    if ((instruction.op == spv::OpTypeInt && instruction[0] == 64) ||
        wide.contains(instruction.type))
      wide.insert(instruction.result);
  for (auto& [label, block] : blocks_) {
    const Instruction& last = block.instructions.back();
    if (last.op == spv::OpBranch) block.successors = {last[0]};
    if (last.op == spv::OpBranchConditional) block.successors = {last[1], last[2]};
    for (const uint32_t successor : block.successors) blocks_.at(successor).isBranchedTo = true;
    if (last.op != spv::OpSwitch) continue;
    for (size_t word = 1; word < last.size(); word += wide.contains(last[0]) ? 3 : 2)
      block.successors.push_back(last[word]);
  }
}

void Module::numberBlocks(uint32_t entry) {
  uint32_t finished = 0;
  std::set<uint32_t> seen{entry};
  // Each block of the path from the entry, with the number of its successors that have been tried.
  std::vector<std::pair<Block*, size_t>> path{{&blocks_.at(entry), 0}};
  while (!path.empty()) {
    auto& [block, tried] = path.back();
    if (tried == block->successors.size()) {
      block->postOrder = finished++;
      path.pop_back();
    } else if (const uint32_t next = block->successors[tried++]; seen.insert(next).second) {
      path.emplace_back(&blocks_.at(next), 0);
    }
  }
}

}  // namespace tandem::jit::spirv
