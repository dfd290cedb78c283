#include "jit/passes/passes.hpp"

#include <array>

namespace tandem::jit::passes {

std::span<const Pass> passList() {
  using ir::Form;
  static constexpr auto list = std::to_array<Pass>({
      {"lowerSystemValues", lowerSystemValues, Form::abstract},
      {"lowerStageIo", lowerStageIo, Form::abstract},
      {"lowerDescriptors", lowerDescriptors, Form::abstract},
      {"lowerPointers", lowerPointers, Form::abstract},
      // From here on, every buffer is a `buffer` node.
      {"scalarizeAccesses", scalarizeAccesses, Form::abstract},
      {"insertBoundsChecks", insertBoundsChecks, Form::abstract},
      {"instrumentAccesses", instrumentAccesses, Form::abstract},
      {"instrumentRaces", instrumentRaces, Form::abstract},
      {"lowerBuffers", lowerBuffers, Form::lowered},
      {"removeTrivialPhis", removeTrivialPhis, Form::lowered},
      {"removeNeedlessChecks", removeNeedlessChecks, Form::lowered},
      {"eliminateDeadCode", eliminateDeadCode, Form::lowered},
      {"lowerHalfTypes", lowerHalfTypes, Form::lowered},
      {"renumberNodes", renumberNodes, Form::lowered},
      // This one must stay last: the phis that it adds are trivial, and the emitter needs them.
      {"convertToClosedSsa", convertToClosedSsa, Form::closed},
  });
  return list;
}

}  // namespace tandem::jit::passes
