// VkPipelineCache, and the change from baseline to optimised code.
#include <cstring>

#include "tests/api/scene.hpp"
#include "tests/api/texture_model.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

VkPipelineCache makeCache(Context& context, const Bytes& data = {}) {
  return context.create(vkCreatePipelineCache, vkDestroyPipelineCache,
                        {.sType = VK_STRUCTURE_TYPE_PIPELINE_CACHE_CREATE_INFO,
                         .initialDataSize = data.size(),
                         .pInitialData = data.data()});
}

Bytes dataOf(Context& context, VkPipelineCache cache) {
  size_t bytes = 0;
  require(vkGetPipelineCacheData(context.device(), cache, &bytes, nullptr));
  Bytes data(bytes);
  require(vkGetPipelineCacheData(context.device(), cache, &bytes, data.data()));
  return data;
}

/// Runs a shader that is new for each `amount`, and checks its result.
void addThrough(Context& context, VkPipelineCache cache, uint32_t amount) {
  const Buffer buffer = makeBuffer(context, 4);
  dispatch(context, {.shader = R"(
                       layout(constant_id = 0) const uint amount = 0;
                       layout(binding = 0) buffer B { uint word; };
                       void main() { word += amount; })",
                     .bindings = {storageBuffer(buffer)},
                     .constants = {amount},
                     .cache = cache});
  CHECK(readBuffer(context, buffer)[0] == amount);
}

TEST_CASE("a pipeline cache's data starts with a header that names the device", "[api]") {
  Context context;
  VkPipelineCache cache = makeCache(context);
  VkPipelineCacheHeaderVersionOne header{};
  size_t bytes = sizeof header - 1;
  CHECK(vkGetPipelineCacheData(context.device(), cache, &bytes, &header) == VK_INCOMPLETE);
  CHECK(bytes == 0);
  bytes = sizeof header;
  require(vkGetPipelineCacheData(context.device(), cache, &bytes, &header));
  VkPhysicalDeviceProperties properties;
  vkGetPhysicalDeviceProperties(context.physicalDevice(), &properties);
  CHECK(header.headerSize == sizeof header);
  CHECK(std::memcmp(header.pipelineCacheUUID, properties.pipelineCacheUUID, VK_UUID_SIZE) == 0);
}

TEST_CASE("a pipeline cache keeps what its pipelines needed, through copies and merges", "[api]") {
  Context context;
  const std::array caches{makeCache(context), makeCache(context), makeCache(context)};
  const size_t empty = dataOf(context, caches[0]).size();
  addThrough(context, caches[0], 101);
  addThrough(context, caches[1], 102);
  const Bytes first = dataOf(context, caches[0]);
  CHECK(first.size() > empty);

  VkPipelineCache copy = makeCache(context, first);
  addThrough(context, copy, 101);
  CHECK(dataOf(context, copy) == first);
  require(vkMergePipelineCaches(context.device(), caches[2], 2, caches.data()));
  CHECK(dataOf(context, caches[2]).size() ==
        first.size() + dataOf(context, caches[1]).size() - empty);
}

TEST_CASE("damaged cache data is ignored and rebuilt", "[api]") {
  Context context{{.validate = false}};
  VkPipelineCache original = makeCache(context);
  addThrough(context, original, 103);
  const Bytes sound = dataOf(context, original);
  for (const uint64_t seed : chosenSeeds(60)) {
    Random random{seed};
    Bytes data = sound;
    if (random.oneIn(3))
      data.resize(random.below(data.size()));
    else
      data[random.below(random.oneIn(2) ? 80 : data.size())] ^= 1U << random.below(8);
    VkPipelineCache cache = makeCache(context, data);
    CAPTURE(seed);
    CHECK(dataOf(context, cache).size() < sound.size());
    addThrough(context, cache, 103);
    CHECK(dataOf(context, cache) == sound);
  }
}

/// Large and small triangles in perspective, which sample in several ways, loop and blend.
Bytes renderTextured(const Variables& settings, VkFormat textureFormat, int frames = 1) {
  Context context{{.settings = settings}};
  Random random{5};
  const Texture plain{
      context, random, VK_IMAGE_VIEW_TYPE_2D, {.format = textureFormat, .extent = {200, 150, 1}}};
  const Texture mipmapped{context,
                          random,
                          VK_IMAGE_VIEW_TYPE_2D,
                          {.format = textureFormat, .extent = {32, 32, 1}, .levels = 6}};
  const auto sampler = [&](VkSamplerAddressMode mode) {
    return makeSampler(context, {.magFilter = VK_FILTER_LINEAR,
                                 .minFilter = VK_FILTER_LINEAR,
                                 .mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR,
                                 .addressModeU = mode,
                                 .addressModeV = mode,
                                 .maxLod = VK_LOD_CLAMP_NONE});
  };
  Vertices vertices(90);
  for (Vertex& vertex : vertices) {
    for (float& value : vertex.color) value = random.real(-1, 2);
    vertex.position = {random.real(-2, 2), random.real(-2, 2), random.real(0, 0.5F),
                       random.real(0.5F, 2)};
  }
  const Target target{context, {.extent = {200, 150}}};
  const Pipeline pipeline = target.pipeline(withVertices(
      {.fragment = R"(
         layout(binding = 0) uniform sampler2D plain;
         layout(binding = 1) uniform sampler2D mipmapped;
         layout(location = 0) in vec4 color;
         layout(location = 0) out vec4 result;
         void main() {
           vec2 place = gl_FragCoord.xy / vec2(200, 150);
           result = texture(plain, place) + texture(plain, vec2(color.x, place.y)) * texture(plain, color.xy) +
                    texture(mipmapped, color.zw * 4);
           for (float rest = color.x; rest > 0; rest -= 0.3) result = sqrt(abs(result)) * 0.9;
         })",
       .bindings = {sampledImage(plain.view(), sampler(VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE)),
                    sampledImage(mipmapped.view(), sampler(VK_SAMPLER_ADDRESS_MODE_REPEAT))},
       .blend = {additive}}));
  const Buffer buffer = upload(context, vertices);
  for (int frame = 0; frame < frames; ++frame) {
    target.render([&](VkCommandBuffer commands) {
      pipeline.bind(commands);
      bindVertices(commands, buffer);
      vkCmdDraw(commands, countOf(vertices), 1, 0, 0);
    });
  }
  return readImage(context, target.color());
}

TEST_CASE("baseline code, optimised code and the change between them give the same bits", "[api]") {
  const VkFormat format = GENERATE(VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_R8G8B8A8_SRGB,
                                   VK_FORMAT_R16G16B16A16_SFLOAT, VK_FORMAT_R5G6B5_UNORM_PACK16);
  CAPTURE(format);
  const Bytes expected = renderTextured({{"TANDEM_OPTIMIZE", "never"}}, format);
  CHECK(differences(renderTextured({{"TANDEM_OPTIMIZE", "hot"}}, format, 4), expected) == "");
  CHECK(differences(renderTextured({{"TANDEM_OPTIMIZE", "always"}, {"TANDEM_ISA", "avx2"}}, format),
                    expected) == "");
  CHECK(differences(renderTextured({{"TANDEM_OPTIMIZE", "always"}, {"TANDEM_ISA", "sse2"}}, format),
                    expected) == "");
}

TEST_CASE("a pipeline that is in the cache needs no compilation, and its feedback says so",
          "[api]") {
  Context context{{.version = VK_API_VERSION_1_3, .settings = {{"TANDEM_CACHE", "off"}}}};
  VkPipelineCreationFeedback whole{};
  VkPipelineCreationFeedback stage{};
  const VkPipelineCreationFeedbackCreateInfo feedback{
      VK_STRUCTURE_TYPE_PIPELINE_CREATION_FEEDBACK_CREATE_INFO, nullptr, &whole, 1, &stage};
  VkComputePipelineCreateInfo info{
      .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
      .pNext = &feedback,
      .stage = makeStage(context, VK_SHADER_STAGE_COMPUTE_BIT, "void main() {}"),
      .layout = makeDescriptors(context, {}).layout};
  const auto create = [&](VkPipelineCache cache, VkPipelineCreateFlags flags) {
    info.flags = flags;
    VkPipeline pipeline = VK_NULL_HANDLE;
    const VkResult result =
        vkCreateComputePipelines(context.device(), cache, 1, &info, nullptr, &pipeline);
    vkDestroyPipeline(context.device(), pipeline, nullptr);
    CHECK(stage.flags == whole.flags);
    return std::pair{result, whole.flags};
  };
  constexpr VkPipelineCreateFlags onlyCached =
      VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT;
  constexpr VkFlags miss = VK_PIPELINE_CREATION_FEEDBACK_VALID_BIT;
  constexpr VkFlags hit = miss | VK_PIPELINE_CREATION_FEEDBACK_APPLICATION_PIPELINE_CACHE_HIT_BIT;
  VkPipelineCache cache = makeCache(context);
  CHECK(create(cache, onlyCached) == std::pair{VK_PIPELINE_COMPILE_REQUIRED, 0U});
  CHECK(create(cache, 0) == std::pair{VK_SUCCESS, miss});
  CHECK(create(cache, 0) == std::pair{VK_SUCCESS, hit});
  CHECK(create(makeCache(context, dataOf(context, cache)), onlyCached) ==
        std::pair{VK_SUCCESS, hit});
  CHECK(create(VK_NULL_HANDLE, onlyCached) == std::pair{VK_PIPELINE_COMPILE_REQUIRED, 0U});
}

}  // namespace
}  // namespace tandem::test
