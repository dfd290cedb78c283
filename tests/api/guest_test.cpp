// The driver as a guest in a program's process: bad shaders, and state that is not the driver's.
#include <xmmintrin.h>

#include <cfenv>
#include <csignal>

#include "tests/api/scene.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

constexpr const char* goodShader = R"(
  layout(binding = 0) buffer B { uint word; };
  void main() { word += 7; })";

struct Attempt {
  VkResult result;
  std::string errors;
};

/// The driver may refuse the module or the pipeline.
Attempt tryPipeline(Context& context, const std::vector<uint32_t>& code, VkPipelineLayout layout,
                    const char* entryPoint = "main") {
  const StreamCapture errors;
  const VkShaderModuleCreateInfo module{.sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO,
                                        .codeSize = code.size() * 4,
                                        .pCode = code.data()};
  VkComputePipelineCreateInfo info{
      .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
      .stage = {.sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
                .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                .pName = entryPoint},
      .layout = layout};
  VkPipeline pipeline = VK_NULL_HANDLE;
  VkResult result = vkCreateShaderModule(context.device(), &module, nullptr, &info.stage.module);
  if (result == VK_SUCCESS)
    result =
        vkCreateComputePipelines(context.device(), VK_NULL_HANDLE, 1, &info, nullptr, &pipeline);
  vkDestroyPipeline(context.device(), pipeline, nullptr);
  vkDestroyShaderModule(context.device(), info.stage.module, nullptr);
  context.takeMessages();
  return {result, errors.text()};
}

TEST_CASE("a bad shader is refused with its cause, and the device goes on", "[api]") {
  Context context{{.validate = false}};
  const Buffer buffer = makeBuffer(context, 4);
  VkPipelineLayout layout = makeDescriptors(context, {storageBuffer(buffer)}).layout;
  const std::vector<uint32_t> good = compileShader(VK_SHADER_STAGE_COMPUTE_BIT, goodShader);
  const auto refuses = [](const Attempt& attempt, const std::string& cause) {
    CAPTURE(attempt.errors, cause);
    CHECK(attempt.result < 0);
    CHECK(contains(attempt.errors, "tandem: error"));
    CHECK(contains(attempt.errors, cause));
  };
  const auto edited = [&](const std::string& from, const std::string& to) {
    std::string text = disassembleShader(good);
    text.replace(text.find(from), from.size(), to);
    return tryPipeline(context, compileShader(VK_SHADER_STAGE_COMPUTE_BIT, text), layout);
  };

  std::vector<uint32_t> foreign = good;
  foreign[0] = 0x46'4C'45'7F;
  refuses(tryPipeline(context, foreign, layout), "SPIR-V");
  refuses(tryPipeline(context, {good.begin(), good.end() - 1}, layout), "OpFunctionEnd");
  refuses(tryPipeline(context, good, layout, "absent"), "absent");
  refuses(edited("OpIAdd", "OpFAdd"), "FAdd");
  refuses(edited("OpCapability Shader", "OpCapability Shader\nOpCapability Kernel"), "Kernel");
  refuses(edited("Binding 0", "Binding 17"), "17");

  dispatch(context, {goodShader, {storageBuffer(buffer)}});
  CHECK(readBuffer(context, buffer)[0] == 7);
}

TEST_CASE("a damaged shader is compiled or refused with a message", "[api]") {
  Context context{{.validate = false}};
  VkPipelineLayout layout =
      makeDescriptors(context, {storageBuffer(makeBuffer(context, 4))}).layout;
  for (const uint64_t seed : chosenSeeds(200)) {
    Random random{seed};
    std::vector<uint32_t> code = compileShader(VK_SHADER_STAGE_COMPUTE_BIT, goodShader);
    code[random.below(code.size())] ^= 1U << random.below(random.oneIn(2) ? 5 : 32);
    if (random.oneIn(8)) code.resize(1 + random.below(code.size()));
    const Attempt attempt = tryPipeline(context, code, layout);
    CAPTURE(seed, attempt.result);
    CHECK((attempt.result == VK_SUCCESS || contains(attempt.errors, "tandem: error")));
  }
}

/// Pixels that take much rounding: clipping, perspective, functions and blending.
Bytes renderSensitiveScene(Context& context, const Vertices& vertices) {
  const Target target{
      context,
      {.extent = {200, 150}, .colors = {VK_FORMAT_R32G32B32A32_SFLOAT}, .clearColor = {0.1, 0.2}}};
  drawVertices(context, target, vertices,
               {.fragment = R"(
                  layout(location = 0) in vec4 color;
                  layout(location = 0) out vec4 result;
                  void main() {
                    result = vec4(pow(color.r, 2.2), sin(color.g * 9) / 3, normalize(color).b,
                                  fma(color.a, color.r, color.g) * inversesqrt(color.b + 1));
                  })",
                .blend = {additive}});
  return readImage(context, target.color());
}

Vertices sensitiveScene() {
  Random random{1};
  Vertices vertices(90);
  for (Vertex& vertex : vertices) {
    for (float& value : vertex.color) value = random.real(0.1F, 1);
    vertex.position = {random.real(-2, 2), random.real(-2, 2), random.real(-0.2F, 1),
                       random.real(0.5F, 2)};
  }
  return vertices;
}

TEST_CASE("pixels do not depend on lanes, threads or the instruction set", "[api]") {
  const auto render = [](const Variables& settings) {
    Context context{{.settings = settings}};
    return renderSensitiveScene(context, sensitiveScene());
  };
  const Bytes expected = render({{"TANDEM_THREADS", "1"}});
  CHECK(differences(render({{"TANDEM_THREADS", "3"}, {"TANDEM_LANES", "4"}}), expected) == "");
  CHECK(differences(render({{"TANDEM_ISA", "avx2"}, {"TANDEM_LANES", "16"}}), expected) == "");
  CHECK(differences(render({{"TANDEM_ISA", "sse2"}, {"TANDEM_LANES", "8"}}), expected) == "");
}

TEST_CASE("the program's floating-point mode is neither used nor changed", "[api]") {
  const Vertices vertices = sensitiveScene();
  const auto render = [&] {
    Context context;
    return renderSensitiveScene(context, vertices);
  };
  const Bytes expected = render();
  const uint32_t usual = _mm_getcsr();
  constexpr uint32_t controlBits = ~uint32_t{_MM_EXCEPT_MASK};
  const uint32_t odd = (usual & controlBits) | _MM_ROUND_UP | _MM_FLUSH_ZERO_ON;
  _mm_setcsr(odd);
  const Bytes actual = render();
  const uint32_t after = _mm_getcsr();
  _mm_setcsr(usual);
  CHECK((after & controlBits) == odd);
  CHECK(differences(actual, expected) == "");
}

TEST_CASE("the program's floating-point traps never fire in the driver", "[api]") {
  const bool onlySse = GENERATE(false, true);
  const std::string root = R"(
    layout(constant_id = 0) const float zero = 0;
    layout(binding = 0) buffer B { float value, folded; };
    void main() { value = sqrt(value); folded = sqrt(zero - 1) + 1 / zero; })";
  const GraphicsOptions drawing{.fragment = "void main() {}", .blend = {{}}};
  // The GLSL compiler is not ours to answer for.
  compileShader(VK_SHADER_STAGE_COMPUTE_BIT, root);
  compileShader(VK_SHADER_STAGE_VERTEX_BIT, drawing.vertex);
  compileShader(VK_SHADER_STAGE_FRAGMENT_BIT, drawing.fragment);
  std::fenv_t usual;
  REQUIRE(std::fegetenv(&usual) == 0);
  std::feclearexcept(FE_ALL_EXCEPT);
  if (onlySse)
    _mm_setcsr(_mm_getcsr() & ~uint32_t{_MM_MASK_INVALID | _MM_MASK_DIV_ZERO | _MM_MASK_OVERFLOW});
  else
    feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW);
  const uint32_t trapping = _mm_getcsr();

  std::vector<uint32_t> bits;
  {
    Context context{{.devices = 2, .validate = false}};
    const Buffer values = upload<float>(context, {-1, 0}, {.memory = {.deviceLocal = true}});
    dispatch(context, {root, {storageBuffer(values)}});
    const Target target{context};
    const Pipeline pipeline = target.pipeline(drawing);
    target.render([&](VkCommandBuffer commands) {
      pipeline.bind(commands);
      setViewport(commands, {{}, {32, 0}});
      vkCmdDraw(commands, 3, 1, 0, 0);
    });
    bits = readBuffer(context, values, 1);
  }
  const uint32_t after = _mm_getcsr();
  REQUIRE(std::fesetenv(&usual) == 0);
  CHECK((after & ~uint32_t{_MM_EXCEPT_INEXACT}) == trapping);
  for (const uint32_t word : bits) CHECK((word & 0x7fffffff) > 0x7f800000);
}

TEST_CASE("good use prints nothing and leaves signal handlers alone", "[api]") {
  const auto handlers = [] {
    std::vector<uintptr_t> addresses;
    for (int signal = 1; signal < 32; ++signal) {
      struct sigaction action{};
      sigaction(signal, nullptr, &action);
      addresses.push_back(reinterpret_cast<uintptr_t>(action.sa_handler));
    }
    return addresses;
  };
  const std::vector<uintptr_t> before = handlers();
  std::string printed;
  {
    const StreamCapture output{stdout};
    const StreamCapture errors{stderr};
    Context context{{.validate = false}};
    renderSensitiveScene(context, sensitiveScene());
    printed = output.text() + errors.text();
  }
  CHECK(printed == "");
  CHECK(handlers() == before);
}

}  // namespace
}  // namespace tandem::test
