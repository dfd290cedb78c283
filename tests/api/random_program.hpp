// Random GLSL with nested control flow, and the same program as C++.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <string>

namespace tandem::test {

constexpr uint32_t programInputWords = 256;
/// What one invocation writes. The last word is a hash of all that it did.
using ProgramOutput = std::array<uint32_t, 8>;
using ProgramInput = std::array<uint32_t, programInputWords>;

/// Its values are a mix of the same for all invocations, evenly spaced, and unrelated, and so are
/// its conditions. A compiler that mistakes one kind for another gives wrong results.
struct RandomProgram {
  /// Declares the input at binding 0, the outputs at binding 1, and `void run(uint invocation)`.
  std::string glsl;
  std::function<ProgramOutput(const ProgramInput&, uint32_t invocation)> run;
};

RandomProgram generateProgram(uint64_t seed);

}  // namespace tandem::test
