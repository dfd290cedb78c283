// SPIR-V that is newer than the validator, or has a fault that GPU drivers never notice.
#include <fmt/core.h>

#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

/// It stores `%value`, which `body` must define.
std::string storing(const std::string& preamble, const std::string& debug,
                    const std::string& body) {
  return "OpCapability Shader\n" + preamble + R"(
    OpMemoryModel Logical GLSL450
    OpEntryPoint GLCompute %main "main"
    OpExecutionMode %main LocalSize 1 1 1
  )" + debug +
         R"(
    OpDecorate %block Block
    OpMemberDecorate %block 0 Offset 0
    OpDecorate %data DescriptorSet 0
    OpDecorate %data Binding 0
    %void = OpTypeVoid
    %bool = OpTypeBool
    %uint = OpTypeInt 32 0
    %signature = OpTypeFunction %void
    %block = OpTypeStruct %uint
    %blockPointer = OpTypePointer StorageBuffer %block
    %wordPointer = OpTypePointer StorageBuffer %uint
    %data = OpVariable %blockPointer StorageBuffer
    %true = OpConstantTrue %bool
    %zero = OpConstant %uint 0
    %seven = OpConstant %uint 7
    %main = OpFunction %void None %signature
    %entry = OpLabel
  )" + body +
         R"(
    %word = OpAccessChain %wordPointer %data %zero
    OpStore %word %value
    OpReturn
    OpFunctionEnd)";
}

constexpr const char* fourteen = "%value = OpIAdd %uint %seven %seven\n";

uint32_t resultOf(Context& context, const std::string& shader) {
  const Buffer word = makeBuffer(context, 4, {.memory = {.deviceLocal = true}});
  dispatch(context, {shader, {storageBuffer(word)}});
  return readBuffer(context, word, context.deviceCount() - 1)[0];
}

TEST_CASE("a shader may come from any source language", "[api]") {
  Context context{{.devices = 2, .validate = false}};
  // WGSL, Slang, Zig, and one that has no number yet. The instruction is OpSource, as raw words.
  for (const uint32_t language : {10, 11, 12, 4000})
    CHECK(resultOf(context, storing("", fmt::format("!0x30003 !{} !1", language), fourteen)) == 14);
}

TEST_CASE("non-semantic instructions need not be known or well formed", "[api]") {
  const std::string set = GENERATE("NonSemantic.Shader.DebugInfo.100",
                                   "NonSemantic.Shader.DebugInfo.999", "NonSemantic.New");
  Context context{{.validate = false}};
  // The second instruction is an OpExtInst of a number that no set has.
  CHECK(resultOf(context, storing("%set = OpExtInstImport \"" + set + "\"\n",
                                  "%file = OpString \"a.slang\"\nOpName %note \"note\"",
                                  "OpLine %seven 1 1\n !0x6000c %void %note %set !9999 %file\n" +
                                      std::string{fourteen})) == 14);
}

TEST_CASE("a missing capability draws one warning, and the shader runs", "[api]") {
  Context context{{.validate = false}};
  const Target target{context,
                      {.colors = {VK_FORMAT_R32_SFLOAT}, .samples = VK_SAMPLE_COUNT_4_BIT}};
  for (const int factor : {2, 4}) {
    std::string text = disassembleShader(compileShader(
        VK_SHADER_STAGE_FRAGMENT_BIT,
        fmt::format(
            "layout(location = 0) out float result; void main() {{ result = gl_SampleID * {}; }}",
            factor)));
    const std::string capability = "OpCapability SampleRateShading";
    text.erase(text.find(capability), capability.size());
    target.draw({.fragment = text});
    CHECK(differences(target.read(), {1.5 * factor, 0, 0, 1}) == "");
  }
  const std::vector<Message> messages = context.takeMessages();
  REQUIRE(messages.size() == 1);
  CHECK(messages[0].id == "Tandem-shader-fault");
  CHECK(contains(messages[0].text, "SampleRateShading"));
}

TEST_CASE("hints of an extension that is not offered draw a warning, and change nothing", "[api]") {
  const std::string declared =
      GENERATE("OpCapability ExpectAssumeKHR\nOpExtension \"SPV_KHR_expect_assume\"", "");
  Context context{{.validate = false}};
  CHECK(resultOf(context,
                 storing(declared, "",
                         "OpAssumeTrueKHR %true\n%value = OpExpectKHR %uint %seven %zero\n")) == 7);
  const std::vector<Message> messages = context.takeMessages();
  REQUIRE(messages.size() == 1);
  CHECK(contains(messages[0].text, "SPV_KHR_expect_assume"));
}

}  // namespace
}  // namespace tandem::test
