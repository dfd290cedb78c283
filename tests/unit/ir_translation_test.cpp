// From SPIR-V to finished IR: what the translator leaves to the passes, and who is blamed.
#include <spirv-tools/libspirv.hpp>

#include "jit/ir/printer.hpp"
#include "jit/shader.hpp"
#include "jit/spirv/translator.hpp"
#include "tests/support/catch.hpp"

namespace tandem::jit {
namespace {

/// A compute shader that stores `%value` to `words[LocalInvocationIndex]` in `binding`.
std::vector<uint32_t> storing(const std::string& constants, uint32_t binding = 2) {
  const std::string text = R"(
    OpCapability Shader
    OpMemoryModel Logical GLSL450
    OpEntryPoint GLCompute %main "main" %index
    OpExecutionMode %main LocalSize 8 1 1
    OpDecorate %index BuiltIn LocalInvocationIndex
    OpDecorate %words ArrayStride 4
    OpDecorate %Block Block
    OpMemberDecorate %Block 0 Offset 16
    OpDecorate %block DescriptorSet 0
    OpDecorate %block Binding )" +
                           std::to_string(binding) + R"(
    %void = OpTypeVoid
    %action = OpTypeFunction %void
    %uint = OpTypeInt 32 0
    %words = OpTypeRuntimeArray %uint
    %Block = OpTypeStruct %words
    %toBlock = OpTypePointer StorageBuffer %Block
    %toWord = OpTypePointer StorageBuffer %uint
    %toInput = OpTypePointer Input %uint
    %block = OpVariable %toBlock StorageBuffer
    %index = OpVariable %toInput Input
    %zero = OpConstant %uint 0
  )" + constants + R"(
    %main = OpFunction %void None %action
    %start = OpLabel
    %own = OpLoad %uint %index
    %word = OpAccessChain %toWord %block %zero %own
    OpStore %word %value
    OpReturn
    OpFunctionEnd)";
  std::vector<uint32_t> words;
  REQUIRE(spvtools::SpirvTools{SPV_ENV_VULKAN_1_1}.Assemble(text, &words));
  return words;
}

Result<ShaderPointer> compile(const std::vector<uint32_t>& words, uint32_t binding = 2) {
  const BindingPlace place{.binding = binding, .type = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER};
  return translateShader(chooseTarget({.diskCache = false, .verifyIr = true}),
                         {.spirv = words,
                          .entryPoint = "main",
                          .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                          .layout = {&place, 1}});
}

constexpr const char* seven = "%value = OpConstant %uint 7";

TEST_CASE("the translator leaves descriptors and bounds checks to the passes", "[ir]") {
  ir::Shader shader{.stage = VK_SHADER_STAGE_COMPUTE_BIT};
  ir::Budget budget;
  spirv::translate(storing(seven), "main", nullptr, shader, budget);
  CHECK("\n" + ir::printCode(shader) == R"(
%3 = resourceBuffer.pointer 0 [set 0, binding 2]
%4 = builtin.i32 [localIndex]
scope @5 {
  scope @6 {
    %8 = elementOffset.i32 %4 [stride 4]
    store.i32 %3, %8, true, 7 [device, +16]
    jump @6
  }
  jump @5
}
)");
}

TEST_CASE("shaders that lower to the same IR have one identity", "[ir]") {
  const auto first = compile(storing(seven));
  const auto same = compile(storing(std::string{"%unused = OpConstant %uint 9\n"} + seven, 5), 5);
  const auto other = compile(storing("%value = OpConstant %uint 8"));
  REQUIRE((first && same && other));
  CHECK((*first)->identity == (*same)->identity);
  CHECK((*first)->identity != (*other)->identity);
}

TEST_CASE("a shader's own fault is not called an internal error", "[ir]") {
  const auto [words, cause] = GENERATE(table<std::vector<uint32_t>, std::string>({
      {storing(seven, 3), "set 0, binding 3, which the pipeline layout lacks"},
      // Validation does not look at the operands of OpSpecConstantOp.
      {storing("%pair = OpTypeVector %uint 2\n %both = OpConstantNull %pair\n"
               "%value = OpSpecConstantOp %uint CompositeExtract %both 0\n"
               "%wide = OpSpecConstantOp %pair CompositeExtract %both 1"),
       "too few components"},
  }));
  const auto result = compile(words);
  REQUIRE(!result);
  CAPTURE(result.error().message);
  CHECK(result.error().message.find(cause) != std::string::npos);
  CHECK(result.error().message.find(internalErrorText) == std::string::npos);
}

}  // namespace
}  // namespace tandem::jit
