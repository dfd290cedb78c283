#include "jit/spirv/translator.hpp"

#include <fmt/core.h>

#include "jit/spirv/control_flow.hpp"
#include "jit/spirv/execution_modes.hpp"
#include "jit/spirv/instructions.hpp"

namespace tandem::jit::spirv {
namespace {

spv::ExecutionModel executionModel(VkShaderStageFlagBits stage) {
  switch (stage) {
    case VK_SHADER_STAGE_VERTEX_BIT: return spv::ExecutionModelVertex;
    case VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT: return spv::ExecutionModelTessellationControl;
    case VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT:
      return spv::ExecutionModelTessellationEvaluation;
    case VK_SHADER_STAGE_GEOMETRY_BIT: return spv::ExecutionModelGeometry;
    case VK_SHADER_STAGE_FRAGMENT_BIT: return spv::ExecutionModelFragment;
    case VK_SHADER_STAGE_COMPUTE_BIT: return spv::ExecutionModelGLCompute;
    default: throw ir::ShaderError{"its stage is not supported"};
  }
}

const Instruction& findEntryPoint(const Module& module, VkShaderStageFlagBits stage,
                                  std::string_view name) {
  const uint32_t model = executionModel(stage);
  for (const Instruction& instruction : module.globals())
    if (instruction.op == spv::OpEntryPoint && instruction[0] == model &&
        instruction.text(2) == name)
      return instruction;
  throw ir::ShaderError{fmt::format("it has no entry point \"{}\" for this stage", name)};
}

}  // namespace

void translate(std::span<const uint32_t> words, std::string_view entryPoint,
               const VkSpecializationInfo* specialization, ir::Shader& shader, ir::Budget& budget) {
  const Module module{words};
  shader.toleratedFault = module.toleratedFault();
  const Instruction& entry = findEntryPoint(module, shader.stage, entryPoint);
  const uint32_t function = entry[1];

  ir::Builder builder{shader, budget};
  TypeTable types;
  ValueTable values{types, builder};
  Context context{module, specialization, shader, builder, types, values};
  for (const Instruction& instruction : module.globals()) {
    if (instruction.op == spv::OpExtInstImport && instruction.text(0) != "GLSL.std.450")
      throw ir::ShaderError{fmt::format("it imports the instructions {}", instruction.text(0))};
    if (instruction.op == spv::OpMemoryModel && shader.info.checksRaces)
      shader.info.vulkanMemoryModel = instruction[1] == spv::MemoryModelVulkan;
    if (!types.declare(instruction, values)) declareConstant(context, instruction);
  }
  applyExecutionModes(context, function);

  StageInterface interface{context};
  Variables variables{context, interface, entry};
  variables.declareGlobals();
  translateEntryFunction(context, variables, interface, function);
  if (builder.reachable()) interface.writeOutputs();
}

}  // namespace tandem::jit::spirv
