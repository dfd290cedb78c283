// Limits of the process that must be checked beforehand, since passing them would end it.
#pragma once

#include <cstdint>

namespace tandem {

/// Throws std::bad_alloc unless this much could be mapped now. It comes before calls into LLVM and
/// SPIRV-Tools, which cannot recover from a failed allocation.
void requireHeadroom(uint64_t bytes);

/// Whether a file may grow to this size: passing the limit raises a signal. Sets `errno` if not.
bool fileMayReach(uint64_t bytes);

/// Whether the process can spare what one more mapping in the middle of another takes. A process
/// with none to spare could neither allocate nor start a thread.
bool canSpareMapping();

}  // namespace tandem
