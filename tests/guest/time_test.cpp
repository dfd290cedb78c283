// Waits end, and so do shaders. Only the least time is judged, since a busy machine may add any.
#include <atomic>
#include <chrono>

#include "tests/api/group/group.hpp"
#include "tests/guest/guest.hpp"

namespace tandem::test {
namespace {

using namespace std::chrono_literals;

std::chrono::nanoseconds timeOf(const std::function<void()>& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::steady_clock::now() - start;
}

TEST_CASE("a wait lasts as long as its time-out", "[threads]") {
  const std::chrono::nanoseconds timeout = GENERATE(0ns, 1ns, 30'000'000ns);
  const auto nanoseconds = static_cast<uint64_t>(timeout.count());
  Group group{2};
  VkSemaphore gate = group.makeSemaphore();
  VkFence fence = group.createFence();
  group.start({.waits = {{gate, 1, 1}}, .fence = fence});
  const uint64_t value = 1;
  const VkSemaphoreWaitInfo wait{
      VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, nullptr, 0, 1, &gate, &value};
  const auto waitForSemaphores = group.function<PFN_vkWaitSemaphores>("vkWaitSemaphoresKHR");
  CHECK(timeOf([&] {
          CHECK(vkWaitForFences(group.device(), 1, &fence, VK_TRUE, nanoseconds) == VK_TIMEOUT);
          CHECK(waitForSemaphores(group.device(), &wait, nanoseconds) == VK_TIMEOUT);
        }) >= 2 * timeout);

  group.signal(gate, 1);
  // No time-out is so long that it wraps around.
  CHECK(vkWaitForFences(group.device(), 1, &fence, VK_TRUE, UINT64_MAX - 1) == VK_SUCCESS);
}

/// Waits for a word that only the host could change.
std::string spinning(const std::string& declarations, const std::string& eachTurn,
                     const std::string& afterwards) {
  return "layout(binding = 0) volatile buffer B { uint go; };\n" + declarations +
         "void main() { while (go == 0) { " + eachTurn + " } " + afterwards + " }";
}

/// Records one command whose shader of this stage spins.
VkCommandBuffer spinIn(Context& context, const std::string& stage, const Buffer& word) {
  if (stage.starts_with("compute")) {
    const Pipeline kernel = makeComputePipeline(
        context,
        {spinning("layout(local_size_x = 64) in;", stage == "compute" ? "" : "barrier();", ""),
         {storageBuffer(word)}});
    context.setName(VK_OBJECT_TYPE_PIPELINE, kernel.handle, "spinner");
    return context.record([&](VkCommandBuffer commands) {
      kernel.bind(commands);
      vkCmdDispatch(commands, 100, 1, 1);
    });
  }
  const Target target{context, {.extent = {256, 256}}};
  GraphicsOptions options{
      .fragment = "layout(location = 0) out vec4 c; void main() { c = vec4(1); }",
      .bindings = {storageBuffer(word)}};
  const Pipeline innocent = target.pipeline(options);
  if (stage == "vertex") options.vertex = spinning("", "", "gl_Position = vec4(1);");
  if (stage == "geometry")
    options.geometry = spinning("layout(triangles) in; layout(points, max_vertices = 1) out;", "",
                                "gl_Position = vec4(1); gl_PointSize = 1; EmitVertex();");
  if (stage == "fragment")
    options.fragment = spinning("layout(location = 0) out vec4 c;",
                                "if (gl_FragCoord.x < 9) break;", "c = vec4(1);");
  const Pipeline guilty = target.pipeline(options);
  context.setName(VK_OBJECT_TYPE_PIPELINE, guilty.handle, "spinner");
  return context.record([&](VkCommandBuffer commands) {
    target.begin(commands);
    // A later draw would hide the fragments, and they would not be shaded.
    for (const Pipeline& pipeline : {innocent, guilty, stage == "fragment" ? guilty : innocent}) {
      pipeline.bind(commands);
      vkCmdDraw(commands, 3, 1, 0, 0);
    }
    vkCmdEndRenderPass(commands);
  });
}

TEST_CASE("a shader that never ends loses the device, and its pipeline is named") {
  const auto [stage, optimize] =
      GENERATE(table<std::string, std::string>({{"compute", "never"},
                                                {"compute with a barrier", "always"},
                                                {"vertex", "always"},
                                                {"geometry", "hot"},
                                                {"fragment", "always"}}));
  CAPTURE(stage);
  const ScopedEnvironment settings{{{"TANDEM_TIME_LIMIT", "1"}, {"TANDEM_OPTIMIZE", optimize}}};
  const StreamCapture errors;
  {
    Group group{2, {.validate = false}};
    VkFence fence = group.createFence();
    VkCommandBuffer commands = spinIn(group, stage, makeBuffer(group, 4));
    CHECK(timeOf([&] {
            group.start({.commands = commands, .fence = fence});
            CHECK(vkWaitForFences(group.device(), 1, &fence, VK_TRUE, UINT64_MAX) ==
                  VK_ERROR_DEVICE_LOST);
          }) >= 1s);
  }
  CHECK(contains(errors.text(),
                 "is lost: a shader of pipeline \"spinner\" looped for more than 1 s"));
  Context another;
  CHECK(works(another));
}

TEST_CASE("the time limit is for one run of a shader, and can be turned off") {
  const std::string limit = GENERATE("1", "off");
  const ScopedEnvironment settings{{{"TANDEM_TIME_LIMIT", limit}}};
  Group group{1};
  const Buffer word = makeBuffer(group, 4);
  VkCommandBuffer commands = spinIn(group, "compute", word);
  const std::atomic_ref go{*reinterpret_cast<uint32_t*>(word.mapped)};
  for (int run = 0; run < (limit == "off" ? 1 : 15); ++run) {
    VkFence fence = group.createFence();
    go = 0;
    group.start({.commands = commands, .fence = fence});
    const std::chrono::nanoseconds spin = limit == "off" ? 1500ms : 100ms;
    CHECK(vkWaitForFences(group.device(), 1, &fence, VK_TRUE, spin.count()) == VK_TIMEOUT);
    go = 1;
    REQUIRE(vkWaitForFences(group.device(), 1, &fence, VK_TRUE, UINT64_MAX) == VK_SUCCESS);
  }
}

}  // namespace
}  // namespace tandem::test
