// Past each limit of docs/limits.md there is a refusal with its cause, in bounded memory.
#include <fmt/core.h>

#include <csignal>

#include "tests/api/group/group.hpp"
#include "tests/guest/guest.hpp"
#include "tests/programs/processes.hpp"

namespace tandem::test {
namespace {

/// `line` for each number from 1 to `count`, which is {0} in it. {1} is the number before.
std::string repeated(uint32_t count, const char* line) {
  std::string text;
  for (uint32_t number = 1; number <= count; ++number)
    text += fmt::format(fmt::runtime(line), number, number - 1) + "\n";
  return text;
}

std::string assembly(const std::string& globals, const std::string& body,
                     const std::string& functions = "") {
  return R"(
    OpCapability Shader
    OpMemoryModel Logical GLSL450
    OpEntryPoint GLCompute %main "main"
    OpExecutionMode %main LocalSize 1 1 1
    %void = OpTypeVoid
    %action = OpTypeFunction %void
    %t0 = OpTypeInt 32 0
    %one = OpConstant %t0 1
    %many = OpConstant %t0 60000
  )" + globals +
         "%main = OpFunction %void None %action\n %start = OpLabel\n" + body +
         "OpReturn\n OpFunctionEnd\n" + functions;
}

/// Each function calls the one before twice, so 40 of them are a trillion once inlined.
std::string doubling(const std::string& globals, const std::string& innermost) {
  return assembly(globals, "%all = OpFunctionCall %void %f40\n",
                  "%f0 = OpFunction %void None %action\n %l0 = OpLabel\n" + innermost +
                      "OpReturn\n OpFunctionEnd\n" + repeated(40, R"(
                        %f{0} = OpFunction %void None %action
                        %l{0} = OpLabel
                        %a{0} = OpFunctionCall %void %f{1}
                        %b{0} = OpFunctionCall %void %f{1}
                        OpReturn
                        OpFunctionEnd)"));
}

std::string calling(uint32_t depth) {
  return "void f0() {}" + repeated(depth, "void f{0}() {{ f{1}(); }}") +
         fmt::format("void main() {{ f{}(); }}", depth);
}

std::string nested(uint32_t depth) {
  return "layout(binding = 0) buffer B { uint word; }; void main() {" +
         repeated(depth, "if (word >= {0}) {{") + "word = 0;" + std::string(depth + 1, '}');
}

VkResult tryShader(Context& context, const std::vector<uint32_t>& code) {
  const VkShaderModuleCreateInfo module{.sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO,
                                        .codeSize = code.size() * 4,
                                        .pCode = code.data()};
  const VkComputePipelineCreateInfo info{
      .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
      .stage = {.sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
                .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                .module = context.create(vkCreateShaderModule, vkDestroyShaderModule, module),
                .pName = "main"},
      .layout = makeDescriptors(context, {storageBuffer(makeBuffer(context, 4))}).layout};
  VkPipeline pipeline = VK_NULL_HANDLE;
  const VkResult result =
      vkCreateComputePipelines(context.device(), VK_NULL_HANDLE, 1, &info, nullptr, &pipeline);
  vkDestroyPipeline(context.device(), pipeline, nullptr);
  return result;
}

TEST_CASE("a shader past a limit is refused with its cause") {
  const std::string bigArray = "%big = OpTypeArray %t0 %many\n %zeros = OpConstantNull %big\n";
  const auto [cause, source] = GENERATE_COPY(table<std::string, std::string>({
      {"more than 32 MiB", assembly("", "")},
      {"more than 4000000 operations", doubling("", "")},
      {"steps to follow", doubling(bigArray, "%copy = OpCopyObject %big %zeros\n")},
      {"nesting depth exceeded", nested(501)},
      {"nests more than 1024", calling(1100)},
      {"types nest more than 512", assembly(repeated(600, "%t{0} = OpTypeArray %t{1} %one"), "")},
      {"more than 65536 scalars",
       assembly(bigArray + "%bigger = OpTypeArray %big %many\n %null = OpConstantNull %bigger\n",
                "")},
      {"parts", assembly("%e0 = OpTypeStruct\n" + repeated(4, "%e{0} = OpTypeArray %e{1} %many") +
                             "%null = OpConstantNull %e4\n",
                         "")},
      {"more than 32768 scalars",
       "layout(binding = 0) buffer B { uint word; };"
       "void main() { uint all[40000]; all[word] = 1; word = all[1]; }"},
      {"bytes of shared memory", "shared uint all[300000]; void main() { all[0] = 1; }"},
  }));
  CAPTURE(cause);
  Context context{{.validate = false}};
  std::vector<uint32_t> code = compileShader(VK_SHADER_STAGE_COMPUTE_BIT, source);
  if (contains(cause, "MiB")) code.resize((8 << 20) + 1);
  {
    const StreamCapture errors;
    const ScopedLimit cap = memoryCap(1536);
    CHECK(tryShader(context, code) == VK_ERROR_UNKNOWN);
    INFO(errors.text());
    CHECK(contains(errors.text(), cause));
  }
  CHECK(works(context));
}

TEST_CASE("a shader that nests as deep as is allowed runs") {
  Context context{{.validate = false}};
  const Buffer word = upload<uint32_t>(context, {500});
  dispatch(context, {nested(500), {storageBuffer(word)}});
  CHECK(readBuffer(context, word)[0] == 0);
}

TEST_CASE("an allocation past the limit, the heap or the address space is refused") {
  const auto [cause, mebibytes] = GENERATE(table<std::string, uint64_t>(
      {{"4294967296", 1ULL << 40}, {"the heap of device 0", 3000}, {"cannot reserve", 1000}}));
  Context context{{.devices = 2, .settings = {{"TANDEM_HEAP_SIZE", "2000"}}, .validate = false}};
  if (!isSanitized()) {
    const StreamCapture errors;
    const ScopedLimit cap = memoryCap(1500);
    const VkMemoryAllocateInfo info{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, nullptr,
                                    mebibytes << 20};
    VkDeviceMemory memory = VK_NULL_HANDLE;
    CHECK(vkAllocateMemory(context.device(), &info, nullptr, &memory) ==
          VK_ERROR_OUT_OF_DEVICE_MEMORY);
    INFO(errors.text());
    CHECK(contains(errors.text(), cause));
  }
  // All of the heap is still there.
  allocateMemory(context, {1990 << 20, 1, 1}, {.deviceLocal = true});
  CHECK(works(context));
}

TEST_CASE("with no room to compile, a pipeline is refused, and can be made later") {
  Context context{{.validate = false}};
  const auto& code = compileShader(VK_SHADER_STAGE_COMPUTE_BIT, nested(3));
  if (!isSanitized()) {
    const ScopedLimit cap = memoryCap(4);
    CHECK(tryShader(context, code) == VK_ERROR_OUT_OF_HOST_MEMORY);
  }
  CHECK(tryShader(context, code) == VK_SUCCESS);
  CHECK(works(context));
}

TEST_CASE("a limit on the size of files raises no signal") {
  const TemporaryFolder folder;
  Context context{{.devices = 2,
                   .settings = {{"TANDEM_CACHE", "on"}, {"XDG_CACHE_HOME", folder.path()}},
                   .validate = false}};
  const ScopedLimit small{RLIMIT_FSIZE, 1000};
  // Poison and shared pages live in memory files, which the limit also covers.
  const Buffer large = makeBuffer(context, 256 << 20, {.memory = {.deviceLocal = true}});
  const Buffer start = makeBuffer(context, 4, {.alias = large.memory});
  CHECK(readBuffer(context, start)[0] == 0xdec020e0);
  CHECK(works(context));
}

}  // namespace
}  // namespace tandem::test
