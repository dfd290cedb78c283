#include "tests/support/spirv.hpp"

#include <glslang/Include/glslang_c_interface.h>
#include <glslang/Public/resource_limits_c.h>

#include <cstdlib>
#include <fstream>
#include <map>
#include <memory>
#include <mutex>
#include <spirv-tools/libspirv.hpp>
#include <spirv-tools/optimizer.hpp>
#include <stdexcept>

namespace tandem::test {
namespace {

constexpr spv_target_env environment = SPV_ENV_VULKAN_1_1;

glslang_stage_t glslangStage(VkShaderStageFlagBits stage) {
  switch (stage) {
    case VK_SHADER_STAGE_VERTEX_BIT: return GLSLANG_STAGE_VERTEX;
    case VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT: return GLSLANG_STAGE_TESSCONTROL;
    case VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT: return GLSLANG_STAGE_TESSEVALUATION;
    case VK_SHADER_STAGE_GEOMETRY_BIT: return GLSLANG_STAGE_GEOMETRY;
    case VK_SHADER_STAGE_FRAGMENT_BIT: return GLSLANG_STAGE_FRAGMENT;
    case VK_SHADER_STAGE_COMPUTE_BIT: return GLSLANG_STAGE_COMPUTE;
    default: throw std::invalid_argument{"no GLSL compiler for this stage"};
  }
}

std::vector<uint32_t> compileGlsl(glslang_stage_t stage, const std::string& source) {
  [[maybe_unused]] static const int initialized = glslang_initialize_process();
  const std::string text = "#version 460\n#line 1\n" + source;
  const glslang_input_t input{.language = GLSLANG_SOURCE_GLSL,
                              .stage = stage,
                              .client = GLSLANG_CLIENT_VULKAN,
                              .client_version = GLSLANG_TARGET_VULKAN_1_1,
                              .target_language = GLSLANG_TARGET_SPV,
                              .target_language_version = GLSLANG_TARGET_SPV_1_3,
                              .code = text.c_str(),
                              .default_version = 460,
                              .default_profile = GLSLANG_NO_PROFILE,
                              .resource = glslang_default_resource()};

  const std::unique_ptr<glslang_shader_t, decltype(&glslang_shader_delete)> shader{
      glslang_shader_create(&input), glslang_shader_delete};
  if (glslang_shader_preprocess(shader.get(), &input) == 0 ||
      glslang_shader_parse(shader.get(), &input) == 0)
    throw std::runtime_error{glslang_shader_get_info_log(shader.get()) + source};

  const std::unique_ptr<glslang_program_t, decltype(&glslang_program_delete)> program{
      glslang_program_create(), glslang_program_delete};
  glslang_program_add_shader(program.get(), shader.get());
  if (glslang_program_link(program.get(),
                           GLSLANG_MSG_SPV_RULES_BIT | GLSLANG_MSG_VULKAN_RULES_BIT) == 0)
    throw std::runtime_error{glslang_program_get_info_log(program.get()) + source};

  glslang_program_SPIRV_generate(program.get(), stage);
  std::vector<uint32_t> words(glslang_program_SPIRV_get_size(program.get()));
  glslang_program_SPIRV_get(program.get(), words.data());
  return words;
}

spvtools::MessageConsumer appendTo(std::string& log) {
  return [&log](spv_message_level_t, const char*, const spv_position_t& position,
                const char* message) {
    log += "line " + std::to_string(position.line + 1) + ": " + message + "\n";
  };
}

std::vector<uint32_t> assemble(const std::string& source) {
  std::string log;
  spvtools::SpirvTools tools{environment};
  tools.SetMessageConsumer(appendTo(log));
  std::vector<uint32_t> words;
  if (!tools.Assemble(source, &words)) throw std::runtime_error{log + source};
  return words;
}

}  // namespace

const std::vector<uint32_t>& compileShader(VkShaderStageFlagBits stage, const std::string& source) {
  // Never destroyed, since a test compiles in a static destructor.
  static auto& cache =
      *new std::map<std::pair<VkShaderStageFlagBits, std::string>, std::vector<uint32_t>>;
  static std::mutex mutex;
  const std::lock_guard lock{mutex};
  std::vector<uint32_t>& words = cache[{stage, source}];
  if (!words.empty()) return words;
  words = source.find("OpCapability") != std::string::npos
              ? assemble(source)
              : compileGlsl(glslangStage(stage), source);
  // They are the fuzzer's seeds.
  if (const char* folder = std::getenv("TEST_SHADER_FOLDER")) {
    std::ofstream{folder + ("/" + std::to_string(std::hash<std::string>{}(source)))}.write(
        reinterpret_cast<const char*>(words.data()), std::ssize(words) * 4);
  }
  return words;
}

std::vector<uint32_t> optimizeShader(const std::vector<uint32_t>& spirv) {
  std::string log;
  spvtools::Optimizer optimizer{environment};
  optimizer.SetMessageConsumer(appendTo(log));
  optimizer.RegisterPerformancePasses();
  std::vector<uint32_t> words;
  if (!optimizer.Run(spirv.data(), spirv.size(), &words)) throw std::runtime_error{log};
  return words;
}

std::string disassembleShader(const std::vector<uint32_t>& spirv) {
  std::string text;
  if (!spvtools::SpirvTools{environment}.Disassemble(spirv, &text))
    throw std::runtime_error{"the shader cannot be disassembled"};
  return text;
}

}  // namespace tandem::test
