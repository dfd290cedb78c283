// Optimised against baseline code, bit for bit. `tools/dev fuzz optimizer` runs many more seeds.
#include <algorithm>
#include <numeric>

#include "tests/api/random_shader.hpp"
#include "tests/api/texture_model.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

using Words = std::vector<uint32_t>;

/// The storage buffer and the pixels that the last device is left with.
Words runRandomShader(Context& context, VkShaderStageFlagBits stage, const std::string& shader,
                      uint64_t seed) {
  const Context::Scope scope{context};
  Random random{seed};
  const auto texture = [&](uint32_t levels) {
    const VkFormat format = random.pick(
        {VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_R8G8B8A8_SRGB, VK_FORMAT_R5G6B5_UNORM_PACK16});
    const Texture made{context,
                       random,
                       VK_IMAGE_VIEW_TYPE_2D,
                       {.format = format, .extent = {16, 8, 1}, .levels = levels}};
    return sampledImage(
        made.view(),
        makeSampler(context, {.magFilter = static_cast<VkFilter>(random.below(2)),
                              .minFilter = static_cast<VkFilter>(random.below(2)),
                              .mipmapMode = static_cast<VkSamplerMipmapMode>(random.below(2)),
                              .addressModeU = static_cast<VkSamplerAddressMode>(random.below(4)),
                              .addressModeV = static_cast<VkSamplerAddressMode>(random.below(4)),
                              .maxLod = VK_LOD_CLAMP_NONE}));
  };
  const Buffer output =
      upload(context, Words(4 + randomShaderInvocations * 8), {.memory = {.deviceLocal = true}});
  const std::vector bindings{
      storageBuffer(upload(context, random.integers(randomShaderInputWords))),
      storageBuffer(output), texture(1), texture(4)};
  const uint32_t few = random.below(4);
  const uint32_t last = context.deviceCount() - 1;
  if (stage == VK_SHADER_STAGE_COMPUTE_BIT) {
    const Pipeline pipeline = makeComputePipeline(context, {shader, bindings});
    context.run([&](VkCommandBuffer commands) {
      pipeline.bind(commands);
      pipeline.push(commands, few);
      vkCmdDispatch(commands, 3, 1, 1);
    });
    return readBuffer(context, output, last);
  }

  const bool points = stage == VK_SHADER_STAGE_VERTEX_BIT;
  const Target target{context, {.extent = {37, 9}, .colors = {VK_FORMAT_R32G32B32A32_UINT}}};
  const Pipeline pipeline =
      target.pipeline(points ? GraphicsOptions{.vertex = shader,
                                               .fragment = R"(
                                 layout(location = 0) flat in uvec4 given;
                                 layout(location = 0) out uvec4 result;
                                 void main() { result = given; })",
                                               .bindings = bindings,
                                               .topology = VK_PRIMITIVE_TOPOLOGY_POINT_LIST}
                             : GraphicsOptions{.fragment = shader, .bindings = bindings});
  target.render([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    pipeline.push(commands, few);
    vkCmdDraw(commands, points ? randomShaderInvocations : 3, 1, 0, 0);
  });
  Words words = readBuffer(context, output, last);
  for (const uint32_t word :
       reinterpreted<uint32_t>(readImage(context, target.color(), {.device = last})))
    words.push_back(word);
  return words;
}

TEST_CASE("random shaders give the same bits as optimised and as baseline code", "[optimizer]") {
  Context baseline{{.settings = {{"TANDEM_OPTIMIZE", "never"}}}};
  Context optimized{{.devices = 2, .settings = {{"TANDEM_OPTIMIZE", "always"}}}};
  constexpr std::array stages{VK_SHADER_STAGE_COMPUTE_BIT, VK_SHADER_STAGE_VERTEX_BIT,
                              VK_SHADER_STAGE_FRAGMENT_BIT};
  for (const uint64_t seed : chosenSeeds(40)) {
    const VkShaderStageFlagBits stage = stages[seed % stages.size()];
    const std::string glsl = generateShader(stage, seed);
    CAPTURE(seed, glsl);
    // Some come in SSA form, as shipped shaders do.
    const std::string shader =
        seed % 4 == 0 ? disassembleShader(optimizeShader(compileShader(stage, glsl))) : glsl;
    const Words expected = runRandomShader(baseline, stage, shader, seed);
    CHECK(std::ranges::count(expected, 0U) < std::ssize(expected));
    const Words actual = runRandomShader(optimized, stage, shader, seed);
    CHECK(differences(actual, expected) == "");
    // A failed optimisation would compare baseline code with itself.
    for (const Message& message : optimized.takeMessages()) FAIL_CHECK(message.text);
  }
}

TEST_CASE("a long stretch may follow a loop whose exit lies in its middle", "[shader]") {
  std::string shader = R"(
    layout(local_size_x = 64) in;
    layout(push_constant) uniform P { uint n; };
    layout(binding = 0) readonly buffer I { uint data[]; };
    layout(binding = 1) buffer O { float results[]; };
    void main() {
      float d = float(data[gl_GlobalInvocationID.x] & 255) / 256;
      for (uint i = 0;; ++i) { d = sin(3 * d); if (i >= n) break; d = fract(3 * d) + data[i]; })";
  for (int line = 0; line < 60; ++line) shader += "d = fract(d * 1.7 + 0.3);\n";
  shader += "results[gl_GlobalInvocationID.x] = d; }";
  const auto run = [&](const char* optimize) {
    Context context{{.settings = {{"TANDEM_OPTIMIZE", optimize}}}};
    Words data(64);
    std::iota(data.begin(), data.end(), 0);
    const Buffer results = makeBuffer(context, data.size() * sizeof(float));
    const Pipeline pipeline = makeComputePipeline(
        context, {shader, {storageBuffer(upload(context, data)), storageBuffer(results)}});
    context.run([&](VkCommandBuffer commands) {
      pipeline.bind(commands);
      pipeline.push(commands, 2U);
      vkCmdDispatch(commands, 1, 1, 1);
    });
    return readBuffer(context, results);
  };
  const Words expected = run("never");
  CHECK(expected[1] != expected[2]);
  CHECK(run("always") == expected);
}

}  // namespace
}  // namespace tandem::test
