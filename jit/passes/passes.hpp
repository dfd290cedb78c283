// The passes that take a shader from the translator's abstract operations to the form that the
// emitter takes. `passList` gives their order.
#pragma once

#include <span>
#include <vector>

#include "jit/ir/budget.hpp"
#include "jit/ir/verifier.hpp"
#include "jit/shader.hpp"

namespace tandem::jit::passes {

struct PassContext {
  ir::Shader& shader;
  /// The pipeline layout and the options. No pass reads the SPIR-V.
  const ShaderSource& source;
  /// What the translator has left of the shader's budget.
  ir::Budget& budget;
};

struct Pass {
  const char* name;
  /// Throws ir::ShaderError if the shader cannot be used.
  void (*run)(const PassContext& context);
  /// The form that the verifier requires afterwards.
  ir::Form result;
};

/// Every pass, in the order in which they run.
std::span<const Pass> passList();

/// Computes the abstract built-ins from those that the stage's routine provides.
void lowerSystemValues(const PassContext& context);

/// Turns the inputs and outputs of tessellation and geometry shaders into loads and stores of the
/// records of a `StageRun`. Nothing later needs to know of these stages' interfaces.
void lowerStageIo(const PassContext& context);

/// Applies the pipeline layout. Resources, push constants and image queries become reads of
/// `Bindings` and `Descriptor`, and each kind of buffer among them becomes a `buffer` node. In an
/// instrumented shader, each use of a descriptor is checked, and made harmless if that fails.
void lowerDescriptors(const PassContext& context);

/// Turns device addresses and Workgroup variables into `buffer` nodes.
void lowerPointers(const PassContext& context);

/// With `exactBounds`, splits each buffer access into scalars, so that each is checked alone.
void scalarizeAccesses(const PassContext& context);

/// Sets the `allowed` operand of each buffer access that must stay in bounds, and lowers
/// `elementOffset`.
void insertBoundsChecks(const PassContext& context);

/// In an instrumented shader, reports each buffer access to the checker. Image and vertex
/// attribute accesses are reported by the emitter, since their addresses depend on what is bound.
void instrumentAccesses(const PassContext& context);

/// With `checksRaces`, traces each access that might race with another invocation's, or read shared
/// memory that is unwritten.
void instrumentRaces(const PassContext& context);

/// Replaces each `buffer` with its pointer, and each `bufferSize` with its size.
void lowerBuffers(const PassContext& context);

/// Replaces each phi that has only one source besides itself with that source.
void removeTrivialPhis(const PassContext& context);

/// In an instrumented shader, removes the checks of indices that are known to be in bounds.
void removeNeedlessChecks(const PassContext& context);

/// By `Id`, whether a side effect depends on a node or a phi.
std::vector<bool> findUsed(const ir::Shader& shader);

/// Removes the nodes and phis on which no side effect depends.
void eliminateDeadCode(const PassContext& context);

/// Retypes f16 values as i16. `Builder` has already turned arithmetic on them into f32.
void lowerHalfTypes(const PassContext& context);

/// Drops removed nodes from `Shader::nodes` and numbers the rest in program order, so that shaders
/// with the same code have the same hash.
void renumberNodes(const PassContext& context);

/// Makes each value that leaves a scope pass through one of the scope's phis, as LCSSA does for
/// loops. The emitter merges there the values of lanes that left at different times.
void convertToClosedSsa(const PassContext& context);

/// Completes `Shader::info` from the finished code. Throws ir::ShaderError if the shader uses
/// something that its stage lacks.
void gatherShaderInfo(ir::Shader& shader);

}  // namespace tandem::jit::passes
