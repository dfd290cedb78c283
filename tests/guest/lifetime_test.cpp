// Beginnings and ends: of instances, of threads and of the process.
#include <fmt/core.h>
#include <sys/wait.h>
#include <unistd.h>

#include <filesystem>
#include <future>
#include <latch>
#include <thread>

#include "tests/guest/guest.hpp"
#include "tests/programs/processes.hpp"

namespace tandem::test {
namespace {

const ContextOptions twoPlainDevices{.devices = 2, .validate = false};

TEST_CASE("cycles of creation and destruction leave memory, threads and descriptors flat") {
  const auto cycle = [] {
    Context context{twoPlainDevices};
    REQUIRE(works(context));
  };
  for (int warming = 0; warming < 20; ++warming) cycle();
  const Holdings before = Holdings::now();
  const size_t cycles = chosenSeeds(isSanitized() ? 50 : 1000).size();
  for (size_t done = 0; done < cycles; ++done) cycle();
  const Holdings after = Holdings::now();
  // Workers stay, and each may start late.
  CHECK(after.threads <= std::max<int64_t>(before.threads, std::thread::hardware_concurrency()));
  CHECK(after.descriptors == before.descriptors);
  if (!isSanitized()) CHECK(after.residentKibibytes - before.residentKibibytes < 2048);
}

TEST_CASE("eight threads start the driver at once", "[.]") {
  selectDriver();
  std::latch ready{8};
  std::vector<std::future<bool>> results;
  for (int thread = 0; thread < 8; ++thread) {
    results.push_back(std::async(std::launch::async, [&ready] {
      ready.arrive_and_wait();
      Context context{twoPlainDevices};
      return works(context);
    }));
  }
  for (std::future<bool>& result : results) CHECK(result.get());
}

TEST_CASE("instances and devices can be made from eight threads at once", "[threads]") {
  runApart("eight threads start the driver at once", {{"TANDEM_DEVICES", "2"}});
}

/// It exists before the driver is loaded, so it is destroyed after all that the driver has.
struct Latecomer {
  ~Latecomer() {
    if (!context) return;
    // Nothing has compiled this yet.
    const Buffer word = makeBuffer(*context, 4);
    ComputeOptions options{shader, {storageBuffer(word)}, {42}};
    dispatch(*context, options);
    const uint32_t result = readBuffer(*context, word)[0];
    context.reset();
    Context another{twoPlainDevices};
    fmt::print("late results: {} {}\n", result, works(another));
  }

  static constexpr const char* shader = R"(
    layout(constant_id = 0) const uint value = 0;
    layout(binding = 0) buffer B { uint word; };
    void main() { word = value; })";
  std::unique_ptr<Context> context;
} latecomer;

TEST_CASE("a static object owns a device", "[.]") {
  // The GLSL compiler will be gone by then.
  compileShader(VK_SHADER_STAGE_COMPUTE_BIT, Latecomer::shader);
  latecomer.context = std::make_unique<Context>(ContextOptions{.validate = false});
  CHECK(works(*latecomer.context));
}

TEST_CASE("a static destructor can use the driver and tear it down") {
  CHECK(contains(runApart("a static object owns a device"), "late results: 42 true"));
}

/// Keeps the devices compiling, drawing and dispatching for a long while.
void startLongWork(Context& context) {
  const Buffer words = makeBuffer(context, 4 << 12, {.memory = {.deviceLocal = true}});
  const Target target{context, {.extent = {512, 512}}};
  const Pipeline draw = target.pipeline({.fragment = "layout(location = 0) out vec4 color;"
                                                     "void main() { color = sin(gl_FragCoord); }"});
  VkCommandBuffer commands = context.record([&](VkCommandBuffer recording) {
    for (uint32_t variant = 0; variant < 100; ++variant) {
      makeComputePipeline(context, {R"(
        layout(constant_id = 0) const uint turns = 0;
        layout(binding = 0) buffer B { uint words[]; };
        void main() { for (uint i = 0; i < turns; ++i) words[gl_WorkGroupID.x] ^= i; })",
                                    {storageBuffer(words)},
                                    {100 + variant}})
          .bind(recording);
      vkCmdDispatch(recording, 1 << 12, 1, 1);
      target.begin(recording);
      draw.bind(recording);
      vkCmdDraw(recording, 3, 1, 0, 0);
      vkCmdEndRenderPass(recording);
    }
  });
  context.enqueue(commands, context.allDevices());
}

TEST_CASE("the program exits in the middle of its work", "[.]") {
  // A program's own exit handlers can take a while, and the devices go on meanwhile.
  REQUIRE(std::atexit([] { std::this_thread::sleep_for(std::chrono::milliseconds{100}); }) == 0);
  Context context{twoPlainDevices};
  startLongWork(context);
  std::this_thread::sleep_for(std::chrono::milliseconds{20 * chosenSeeds(1)[0]});
  std::exit(0);
}

TEST_CASE("a program can exit with work in flight") {
  for (const uint64_t seed : chosenSeeds(5))
    runApart("the program exits in the middle of its work",
             {{"TEST_FIRST_SEED", std::to_string(seed)}});
}

TEST_CASE("a program can fork and exec, and the child inherits nothing") {
  const auto inherited = [] { return runCleanly({"ls", "/proc/self/fd"}, {}); };
  const std::string before = inherited();
  const TemporaryFolder folder;
  Context context{{.devices = 2,
                   .settings = {{"TANDEM_REPORT", folder.path()},
                                {"TANDEM_CACHE", "on"},
                                {"XDG_CACHE_HOME", folder.path()}},
                   .validate = false}};
  // Its poison comes from a file.
  makeBuffer(context, 256 << 20, {.memory = {.deviceLocal = true}});
  startLongWork(context);
  for (int child = 0; child < 5; ++child) CHECK(inherited() == before);
  CHECK(works(context));
}

}  // namespace
}  // namespace tandem::test
