// Occlusion queries and timestamps.
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

TEST_CASE("occlusion queries count the samples that pass every test", "[raster]") {
  const VkSampleCountFlagBits samples = GENERATE(VK_SAMPLE_COUNT_1_BIT, VK_SAMPLE_COUNT_4_BIT);
  Context context;
  const Target target{
      context, {.extent = {150, 90}, .depthStencil = VK_FORMAT_D32_SFLOAT, .samples = samples}};
  const VkPipelineDepthStencilStateCreateInfo less{.depthTestEnable = VK_TRUE,
                                                   .depthWriteEnable = VK_TRUE,
                                                   .depthCompareOp = VK_COMPARE_OP_LESS};
  const Pipeline leftThird = target.pipeline(
      {.fragment = "void main() { if (gl_FragCoord.x > 50) discard; }", .blend = {{}}});
  const Pipeline depthOnly = target.pipeline({.depthStencil = less, .blend = {{}}});
  VkQueryPool pool = makeQueries(context, VK_QUERY_TYPE_OCCLUSION, 5);

  target.render([&](VkCommandBuffer commands) {
    uint32_t query = 0;
    const auto count = [&](const Pipeline& pipeline, VkRect2D scissor, uint32_t instances) {
      pipeline.bind(commands);
      vkCmdSetScissor(commands, 0, 1, &scissor);
      vkCmdBeginQuery(commands, pool, query, VK_QUERY_CONTROL_PRECISE_BIT);
      vkCmdDraw(commands, 3, instances, 0, 0);
      vkCmdEndQuery(commands, pool, query++);
      // Draws between queries count for none.
      leftThird.bind(commands);
      vkCmdDraw(commands, 3, 1, 0, 0);
    };
    count(leftThird, target.area(), 2);
    count(depthOnly, {{3, 5}, {71, 67}}, 1);
    count(depthOnly, target.area(), 3);
    count(depthOnly, target.area(), 1);
    count(leftThird, target.area(), 0);
  });
  const uint64_t perPixel = samples;
  CHECK(awaitResults(context, pool, 5) ==
        std::vector<uint64_t>{perPixel * 2 * 50 * 90, perPixel * 71 * 67,
                              perPixel * (150 * 90 - 71 * 67), 0, 0});
}

TEST_CASE("a query may span passes, and is copied with its availability", "[api]") {
  Context context;
  const Target target{context, {.extent = {10, 7}}};
  const Pipeline pipeline = target.pipeline({.blend = {{}}});
  VkQueryPool pool = makeQueries(context, VK_QUERY_TYPE_OCCLUSION, 2);
  const Buffer copy = upload(context, std::vector<uint32_t>(8, 99));
  context.run([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    vkCmdBeginQuery(commands, pool, 0, VK_QUERY_CONTROL_PRECISE_BIT);
    for (int pass = 0; pass < 2; ++pass) {
      target.begin(commands);
      vkCmdDraw(commands, 3, 1, 0, 0);
      vkCmdEndRenderPass(commands);
      barrier(commands);
    }
    vkCmdEndQuery(commands, pool, 0);
    vkCmdCopyQueryPoolResults(commands, pool, 0, 1, copy.handle, 4, 12,
                              VK_QUERY_RESULT_WAIT_BIT | VK_QUERY_RESULT_WITH_AVAILABILITY_BIT);
  });
  std::vector<uint32_t> words = readBuffer(context, copy);
  CHECK(words[2] != 0);
  CHECK(words == std::vector<uint32_t>{99, 140, words[2], 99, 99, 99, 99, 99});

  // The second query never ran: its value is left alone and it is not available.
  words.assign(4, 99);
  CHECK(vkGetQueryPoolResults(context.device(), pool, 0, 2, 16, words.data(), 8,
                              VK_QUERY_RESULT_WITH_AVAILABILITY_BIT) == VK_NOT_READY);
  CHECK(words == std::vector<uint32_t>{140, words[1], 99, 0});
}

TEST_CASE("timestamps never run backwards", "[api]") {
  Context context;
  const Target target{context};
  VkQueryPool pool = makeQueries(context, VK_QUERY_TYPE_TIMESTAMP, 3);
  context.run([&](VkCommandBuffer commands) {
    vkCmdWriteTimestamp(commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, pool, 0);
    target.begin(commands);
    vkCmdWriteTimestamp(commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, 1);
    vkCmdEndRenderPass(commands);
    vkCmdWriteTimestamp(commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, 2);
  });
  const std::vector<uint64_t> times = awaitResults(context, pool, 3);
  CHECK(times[0] > 0);
  CHECK(times[0] <= times[1]);
  CHECK(times[1] <= times[2]);
}

TEST_CASE("with early fragment tests, samples are counted before the shader drops them",
          "[raster]") {
  const VkSampleCountFlagBits samples = GENERATE(VK_SAMPLE_COUNT_1_BIT, VK_SAMPLE_COUNT_4_BIT);
  const std::string dropping = GENERATE("if (gl_FragCoord.x > 24) discard;",
                                        "gl_SampleMask[0] = 0;", "if (gl_SampleID == 0) discard;");
  Context context;
  const Target target{
      context, {.extent = {48, 32}, .depthStencil = VK_FORMAT_D32_SFLOAT, .samples = samples}};
  const Pipeline pipeline = target.pipeline(
      {.fragment = "layout(early_fragment_tests) in; void main() {" + dropping + "}",
       .depthStencil = {.depthTestEnable = VK_TRUE,
                        .depthWriteEnable = VK_TRUE,
                        .depthCompareOp = VK_COMPARE_OP_LESS},
       .blend = {{}}});
  VkQueryPool pool = makeQueries(context, VK_QUERY_TYPE_OCCLUSION, 1);
  target.render([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    vkCmdBeginQuery(commands, pool, 0, VK_QUERY_CONTROL_PRECISE_BIT);
    // The second instance fails the depth test.
    vkCmdDraw(commands, 3, 2, 0, 0);
    vkCmdEndQuery(commands, pool, 0);
  });
  CHECK(awaitResults(context, pool, 1)[0] == uint64_t{1536} * samples);
}

}  // namespace
}  // namespace tandem::test
