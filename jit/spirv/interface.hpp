// A shader's inputs and outputs.
//
// Those that belong to one invocation are variables of the builder: inputs are read when the shader
// starts, and outputs are written when it ends. The inputs of tessellation and geometry shaders,
// and the outputs of control shaders, belong to a whole primitive, and are accessed where they are
// used.
#pragma once

#include <deque>

#include "jit/spirv/context.hpp"
#include "jit/spirv/interface_layout.hpp"

namespace tandem::jit::spirv {

struct InterfaceVariable {
  /// The variable's scalars, or those of one vertex where it is `perVertex`.
  std::vector<InterfaceScalar> scalars;
  bool output = false;
  /// Whether it is an array with an element for each vertex of a primitive.
  bool perVertex = false;
  /// The first of the builder's variables that hold it. Empty where it belongs to a primitive.
  std::optional<uint32_t> firstVariable;
  /// Where the builder's variables hold it: whether some store can reach each scalar.
  std::vector<bool> written;
};

class StageInterface {
 public:
  explicit StageInterface(Context& context);

  /// Declares an Input or an Output variable.
  Pointer declare(const Instruction& instruction, const DataType& pointee);
  /// Emits an `output` node for each word that the shader may have written.
  void writeOutputs();

  /// Translate OpEmitStreamVertex, OpEndStreamPrimitive and OpDemoteToHelperInvocation.
  void emitVertex(uint32_t stream);
  void endPrimitive(uint32_t stream);
  void demote();

 private:
  void declareSystemValue(const DataType& type, spv::BuiltIn builtin);
  void forEachOutput(bool onlyWritten, const std::function<void(uint32_t word, Scalar)>& visit);

  Context& context_;
  std::deque<InterfaceVariable> variables_;
  /// The builder's variable that counts the vertices that a geometry shader has emitted.
  uint32_t emittedVertices_;
  /// The builder's variable with a bit for each stream whose current strip has a vertex.
  uint32_t openStrips_;
  /// The builder's variable for the HelperInvocation built-in, if the shader declares that.
  std::optional<uint32_t> helperInvocation_;
};

/// The scalars of a built-in input that comes from the pipeline, not from the stage before.
Scalars systemValue(Context& context, spv::BuiltIn builtin);

/// The result of GLSL.std.450's InterpolateAtCentroid, InterpolateAtSample or InterpolateAtOffset.
Scalars interpolateAt(Context& context, const Instruction& instruction, ir::Sampling sampling);

/// A load and a store through a pointer into `Pointer::Space::stageIo`.
Scalars loadStageIo(Context& context, const Pointer& pointer);
void storeStageIo(Context& context, const Pointer& pointer, const Scalars& values);

}  // namespace tandem::jit::spirv
