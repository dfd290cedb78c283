// Branches and loops that lanes take together or apart.
#include "tests/api/random_program.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

// Not a multiple of any lane count.
constexpr uint32_t invocations = 13 * 7;

void runProgram(Context& context, const Target& target, uint64_t seed, const std::string& glsl,
                const std::vector<Binding>& bindings) {
  // Half of the programs come as glslang writes them, and half in SSA form.
  const auto shader = [&](VkShaderStageFlagBits stage, const char* entry) {
    return seed % 2 == 0 ? glsl + entry
                         : disassembleShader(optimizeShader(compileShader(stage, glsl + entry)));
  };
  if (seed % 5 == 3) {
    target.draw({.vertex = shader(VK_SHADER_STAGE_VERTEX_BIT,
                                  "void main() { run(gl_VertexIndex); gl_PointSize = 1; }"),
                 .bindings = bindings,
                 .topology = VK_PRIMITIVE_TOPOLOGY_POINT_LIST,
                 .raster = {.rasterizerDiscardEnable = VK_TRUE}},
                invocations);
  } else if (seed % 5 == 4) {
    target.draw({.fragment = shader(VK_SHADER_STAGE_FRAGMENT_BIT, R"(
                   void main() { run(min(uint(gl_FragCoord.y) * 13 + uint(gl_FragCoord.x), 255)); })"),
                 .bindings = bindings});
  } else {
    dispatch(context, {shader(VK_SHADER_STAGE_COMPUTE_BIT, R"(
                         layout(local_size_x = 13 * 7) in;
                         void main() { run(gl_GlobalInvocationID.x); })"),
                       bindings});
  }
}

TEST_CASE("random programs compute what their C++ twins compute", "[shader]") {
  Context context;
  const Target target{context, {.extent = {13, 7}, .colors = {}}};
  for (const uint64_t seed : chosenSeeds(100)) {
    const Context::Scope scope{context};
    const RandomProgram program = generateProgram(seed);
    Random random{seed};
    ProgramInput input{};
    for (uint32_t& word : input) word = random.word();
    std::vector<uint32_t> expected;
    for (uint32_t id = 0; id < invocations; ++id)
      for (const uint32_t word : program.run(input, id)) expected.push_back(word);

    const Buffer output = makeBuffer(context, expected.size() * sizeof(uint32_t));
    CAPTURE(seed, program.glsl);
    runProgram(context, target, seed, program.glsl,
               {storageBuffer(upload<ProgramInput>(context, {input})), storageBuffer(output)});
    CHECK(differences(readBuffer(context, output), expected) == "");
  }
}

TEST_CASE("lanes that skip a branch neither fault nor store in it", "[shader]") {
  Context context;
  const Buffer data = upload<uint32_t>(context, {0, 0x7FFFFFF0, 0x80000000, ~0U, 7, 7, 7, 7, 7, 7});
  dispatch(context, {R"(
    layout(local_size_x = 5) in;
    layout(binding = 0) buffer B { int zero, far, lowest, minusOne, untouched, results[]; };
    void main() {
      int lane = int(gl_LocalInvocationID.x), value = 0;
      if (lane > 99 + zero) untouched = results[far] + far / zero + far % zero + lowest / minusOne;
      if (lane != 2) value = 12 / (lane - 2);
      if (lane == 1) value += results[(lane - 1) * far + 1];
      for (int i = lane; i < zero; ++i) results[far] = i;
      results[lane] = value;
    })",
                     {storageBuffer(data)}});
  const std::vector<int32_t> words = readBuffer<int32_t>(context, data);
  CHECK(std::vector(words.begin() + 4, words.end()) == std::vector{7, -6, -5, 0, 12, 6});
}

TEST_CASE("a long loop runs to its end", "[shader]") {
  Context context;
  const Buffer steps = makeBuffer(context, 16);
  dispatch(context, {R"(
    layout(local_size_x = 4) in;
    layout(binding = 0) buffer B { uint steps[]; };
    void main() {
      uint lane = gl_LocalInvocationID.x, count = 0;
      // This generator visits every 18-bit number before it repeats one.
      for (uint state = 1; state != 0; ++count) state = (state * 5 + 1) & (0x3FFFFu >> lane);
      steps[lane] = count;
    })",
                     {storageBuffer(steps)}});
  CHECK(readBuffer(context, steps) == std::vector<uint32_t>{0x3FFFF, 0x1FFFF, 0xFFFF, 0x7FFF});
}

/// The start of a module, up to where `%word` points to the invocation's own word of a buffer.
std::string forEachWord(uint32_t invocations) {
  return R"(
    OpCapability Shader
    OpMemoryModel Logical GLSL450
    OpEntryPoint GLCompute %main "main" %index
    OpExecutionMode %main LocalSize )" +
         std::to_string(invocations) + R"( 1 1
    OpDecorate %index BuiltIn LocalInvocationIndex
    OpDecorate %words ArrayStride 4
    OpDecorate %block Block
    OpMemberDecorate %block 0 Offset 0
    OpDecorate %data DescriptorSet 0
    OpDecorate %data Binding 0
    %void = OpTypeVoid
    %bool = OpTypeBool
    %uint = OpTypeInt 32 0
    %signature = OpTypeFunction %void
    %words = OpTypeRuntimeArray %uint
    %block = OpTypeStruct %words
    %blockPointer = OpTypePointer StorageBuffer %block
    %wordPointer = OpTypePointer StorageBuffer %uint
    %inputPointer = OpTypePointer Input %uint
    %data = OpVariable %blockPointer StorageBuffer
    %index = OpVariable %inputPointer Input
    %zero = OpConstant %uint 0
    %one = OpConstant %uint 1
    %ten = OpConstant %uint 10
    %twenty = OpConstant %uint 20
    %main = OpFunction %void None %signature
    %entry = OpLabel
    %lane = OpLoad %uint %index
    %word = OpAccessChain %wordPointer %data %zero %lane
  )";
}

TEST_CASE("phis that feed each other change at the same time", "[shader]") {
  Context context;
  const Buffer data = upload<uint32_t>(context, {1, 2, 3, 4, 5, 8});
  // Each invocation swaps 10 and 20 one time less than its word says, and keeps the first.
  dispatch(context, {forEachWord(6) + R"(
    %limit = OpLoad %uint %word
    OpBranch %loop
    %loop = OpLabel
    %first = OpPhi %uint %ten %entry %second %loop
    %second = OpPhi %uint %twenty %entry %first %loop
    %count = OpPhi %uint %zero %entry %next %loop
    %next = OpIAdd %uint %count %one
    %again = OpULessThan %bool %next %limit
    OpLoopMerge %done %loop None
    OpBranchConditional %again %loop %done
    %done = OpLabel
    OpStore %word %first
    OpReturn
    OpFunctionEnd)",
                     {storageBuffer(data)}});
  CHECK(readBuffer(context, data) == std::vector<uint32_t>{10, 20, 10, 20, 10, 20});
}

TEST_CASE("a case may fall through to one that the module lists before it", "[shader]") {
  Context context;
  const Buffer data = upload<uint32_t>(context, {0, 1, 2});
  // switch (word) { case 1: word = 10; case 2: word += 10; default: word += 10; }
  dispatch(context, {forEachWord(3) + R"(
    %given = OpLoad %uint %word
    OpSelectionMerge %done None
    OpSwitch %given %default 1 %caseOne 2 %caseTwo
    %default = OpLabel
    %atDefault = OpPhi %uint %given %entry %afterTwo %caseTwo
    %result = OpIAdd %uint %atDefault %ten
    OpBranch %done
    %caseTwo = OpLabel
    %atTwo = OpPhi %uint %given %entry %ten %caseOne
    %afterTwo = OpIAdd %uint %atTwo %ten
    OpBranch %default
    %caseOne = OpLabel
    OpBranch %caseTwo
    %done = OpLabel
    OpStore %word %result
    OpReturn
    OpFunctionEnd)",
                     {storageBuffer(data)}});
  CHECK(readBuffer(context, data) == std::vector<uint32_t>{10, 30, 22});
}

TEST_CASE("a switch may have more cases than constructs may nest", "[shader]") {
  Context context;
  constexpr uint32_t cases = 1100;
  std::string arms;
  for (uint32_t label = 0; label < cases; ++label)
    arms += "case " + std::to_string(label * 3) +
            (label % 100 == 99 ? ": word = " + std::to_string(label) + "; break;\n" : ":");
  const Buffer data = upload<uint32_t>(context, {0, 297, 300, 301, 3297, 3300});
  dispatch(context, {R"(
    layout(local_size_x = 6) in;
    layout(binding = 0) buffer B { uint words[]; };
    #define word words[gl_LocalInvocationID.x]
    void main() { switch (word) {)" +
                         arms + "default: word = 7; } }",
                     {storageBuffer(data)}});
  CHECK(readBuffer(context, data) == std::vector<uint32_t>{99, 99, 199, 7, 1099, 7});
}

}  // namespace
}  // namespace tandem::test
