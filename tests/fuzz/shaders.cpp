#include <spirv/unified1/spirv.hpp>

#include <cstring>
#include <stdexcept>
#include <vector>

#include "jit/ir/archive.hpp"
#include "jit/routines.hpp"
#include "tests/fuzz/targets.hpp"

namespace tandem::test::fuzz {
namespace {

std::vector<jit::BindingPlace> generousLayout() {
  std::vector<jit::BindingPlace> layout;
  for (uint32_t index = 0; index < 32; ++index)
    layout.push_back(
        {index / 16, index % 16, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 8, index % 16 * 8});
  return layout;
}

VkShaderStageFlagBits stageOf(uint32_t model) {
  switch (model) {
    case spv::ExecutionModelVertex: return VK_SHADER_STAGE_VERTEX_BIT;
    case spv::ExecutionModelTessellationControl: return VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT;
    case spv::ExecutionModelTessellationEvaluation:
      return VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT;
    case spv::ExecutionModelGeometry: return VK_SHADER_STAGE_GEOMETRY_BIT;
    case spv::ExecutionModelFragment: return VK_SHADER_STAGE_FRAGMENT_BIT;
    default: return VK_SHADER_STAGE_COMPUTE_BIT;
  }
}

VkShaderStageFlagBits firstStage(std::span<const uint32_t> words) {
  for (size_t at = 5; at + 1 < words.size() && words[at] >> 16 != 0; at += words[at] >> 16)
    if ((words[at] & 0xffff) == spv::OpEntryPoint) return stageOf(words[at + 1]);
  return VK_SHADER_STAGE_COMPUTE_BIT;
}

void compile(const jit::Target& target, const jit::ShaderPointer& shader) {
  const jit::ShaderVariant variant{shader};
  const jit::VaryingLayout everything{~uint32_t{0}};
  jit::FragmentState state;
  state.output.colors[0] = {VK_FORMAT_R8G8B8A8_UNORM, {.colorWriteMask = 0xF}};
  switch (shader->stage) {
    case VK_SHADER_STAGE_VERTEX_BIT:
      return jit::vertexRoutine(target, variant, {}, everything).tiered()->prepare();
    case VK_SHADER_STAGE_FRAGMENT_BIT:
      return jit::fragmentRoutine(target, variant, state, everything).tiered()->prepare();
    case VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT:
    case VK_SHADER_STAGE_COMPUTE_BIT:
      return jit::computeRoutine(target, variant).tiered()->prepare();
    default: return jit::stageRoutine(target, variant, {}).tiered()->prepare();
  }
}

}  // namespace

void spirv(std::string_view bytes) {
  std::vector<uint32_t> words(bytes.size() / 4);
  bytes.copy(reinterpret_cast<char*>(words.data()), words.size() * 4);
  // The word that names the generator means nothing, so it chooses the options.
  const uint32_t options = words.size() > 2 ? words[2] : 0;
  const jit::Target target =
      jit::chooseTarget({.optimize = Optimize::never, .diskCache = false, .verifyIr = true});
  const std::vector<jit::BindingPlace> layout = generousLayout();
  const auto shader = jit::translateShader(target, {.spirv = words,
                                                    .entryPoint = "main",
                                                    .stage = firstStage(words),
                                                    .layout = layout,
                                                    .robustBufferAccess = (options & 0x100) != 0,
                                                    .exactBounds = (options & 0x400) != 0,
                                                    .instrumented = (options & 0x200) != 0});
  if (!shader) {
    const std::string& cause = shader.error().message;
    if (cause.empty()) throw std::logic_error{"a refusal has no cause"};
    if (cause.find(jit::internalErrorText) != std::string::npos) throw std::logic_error{cause};
    return;
  }
  const std::string stored = jit::ir::toBytes(**shader);
  if (jit::ir::toBytes(jit::ir::fromBytes(stored)) != stored)
    throw std::logic_error{"a shader changes on its way through a cache"};
  // A large one would take the fuzzer's time, and show nothing more.
  if ((*shader)->nodes.size() < 2000) compile(target, *shader);
}

}  // namespace tandem::test::fuzz
