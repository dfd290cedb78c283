// Turns SPIR-V's structured control flow into the IR's tree, and inlines every call.
#pragma once

#include "jit/spirv/variables.hpp"

namespace tandem::jit::spirv {

/// Translates the entry point's function, and all that it calls. Afterwards the builder stands
/// where every invocation ends, whether it has returned or been terminated.
void translateEntryFunction(Context& context, Variables& variables, StageInterface& interface,
                            uint32_t function);

}  // namespace tandem::jit::spirv
