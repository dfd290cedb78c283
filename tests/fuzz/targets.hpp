// The parsers that are fuzzed. Each target throws if its parser does wrong by any bytes.
#pragma once

#include <array>
#include <string_view>
#include <utility>

namespace tandem::test::fuzz {

using Target = void(std::string_view bytes);

/// Translates a module's first entry point, and compiles what is accepted.
Target spirv;
/// The data of a VkPipelineCache, a file of the disk cache, and damage to sound ones.
Target caches;
/// Lines of NAME=VALUE without the TANDEM_, a blank line, and then a suppression file.
Target settings;
/// What deqp-vk prints, and a run's results.tsv.
Target ctsOutput;

/// The seeds and finds of each lie in inputs/NAME.
constexpr std::array<std::pair<std::string_view, Target*>, 4> targets{
    {{"spirv", spirv}, {"caches", caches}, {"settings", settings}, {"cts", ctsOutput}}};

}  // namespace tandem::test::fuzz
