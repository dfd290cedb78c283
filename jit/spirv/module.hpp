// A SPIR-V binary, cut into instructions, with its decorations and functions indexed.
#pragma once

#include <spirv/unified1/spirv.hpp>

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "jit/spirv/validation.hpp"

namespace tandem::jit::spirv {

constexpr size_t headerWords = 5;

struct Instruction {
  spv::Op op = spv::OpNop;
  /// The ids of the result type and the result. Either is 0 where the instruction has none.
  uint32_t type = 0;
  uint32_t result = 0;
  /// The words that follow the result id.
  std::span<const uint32_t> operands;

  /// One operand word. Throws ir::ShaderError if the instruction is too short.
  uint32_t operator[](size_t index) const;
  size_t size() const { return operands.size(); }
  /// The literal string that starts at an operand word.
  std::string_view text(size_t firstWord) const;
};

/// Each decoration of an id or a member, with its first literal.
class Decorations {
 public:
  void add(uint32_t decoration, uint32_t literal) { literals_[decoration] = literal; }
  void addAll(const Decorations& other);
  bool has(spv::Decoration decoration) const { return literals_.contains(decoration); }
  std::optional<uint32_t> find(spv::Decoration decoration) const;

 private:
  std::map<uint32_t, uint32_t> literals_;
};

struct Block {
  /// The instructions after the label, up to and including the terminator.
  std::span<const Instruction> instructions;
  /// The labels that the terminator can branch to.
  std::vector<uint32_t> successors;
  /// The block's post-order number: higher than that of every block that it reaches without a back
  /// edge. The order in which a module lists its blocks does not promise this.
  uint32_t postOrder = 0;
  /// Whether an instruction other than OpSwitch branches to this block.
  bool isBranchedTo = false;
};

struct Function {
  std::vector<uint32_t> parameters;
  std::vector<uint32_t> labels;
};

class Module {
 public:
  /// Validates the binary. Throws ir::ShaderError.
  explicit Module(std::span<const uint32_t> words);
  Module(const Module&) = delete;
  Module& operator=(const Module&) = delete;

  const std::string& toleratedFault() const { return binary_.toleratedFault; }
  uint32_t idBound() const { return idBound_; }
  std::span<const Instruction> instructions() const { return instructions_; }
  /// The instructions before the first function.
  std::span<const Instruction> globals() const { return instructions().first(globalCount_); }
  const Function& function(uint32_t id) const { return functions_.at(id); }
  const Block& block(uint32_t label) const { return blocks_.at(label); }
  const Decorations& decorations(uint32_t id, uint32_t member = wholeObject) const;

 private:
  static constexpr uint32_t wholeObject = UINT32_MAX;

  void split(std::span<const uint32_t> words);
  void noteDecoration(const Instruction& instruction);
  void indexFunctions();
  void linkBlocks();
  void numberBlocks(uint32_t entry);

  ValidatedBinary binary_;
  uint32_t idBound_ = 0;
  std::vector<Instruction> instructions_;
  size_t globalCount_ = 0;
  std::map<std::pair<uint32_t, uint32_t>, Decorations> decorations_;
  Decorations undecorated_;
  std::unordered_map<uint32_t, Function> functions_;
  std::unordered_map<uint32_t, Block> blocks_;
};

/// Throws ir::ShaderError, naming the instruction.
[[noreturn]] void unsupported(const Instruction& instruction);

}  // namespace tandem::jit::spirv
