// Decides where each SPIR-V variable lives: in SSA values, a local array, shared memory or a
// buffer.
#pragma once

#include <map>
#include <set>

#include "jit/spirv/interface.hpp"

namespace tandem::jit::spirv {

class Variables {
 public:
  /// Finds which variables the entry point uses, and how.
  Variables(Context& context, StageInterface& interface, const Instruction& entryPoint);

  /// Declares the global variables that the entry point uses.
  void declareGlobals();
  /// Defines the result of an OpVariable as a `Pointer`, and stores its initialiser.
  void declare(const Instruction& instruction);

 private:
  Pointer declareResource(const Instruction& instruction, const DataType& pointee);
  uint32_t localArrayFor(uint32_t variable, ir::LocalArray array);

  Context& context_;
  StageInterface& interface_;
  /// The variables that some access chain indexes at run time.
  std::set<uint32_t> indexed_;
  /// The ids that the entry point, or a function that it calls, uses as a pointer or calls.
  std::set<uint32_t> used_;
  /// Each variable's index in `Shader::localArrays`.
  std::map<uint32_t, uint32_t> localArrays_;
  uint64_t localScalars_ = 0;
};

}  // namespace tandem::jit::spirv
