// Descriptors and samplers as they grew after Vulkan 1.1.
#include <algorithm>
#include <cmath>

#include "tests/api/evaluate.hpp"
#include "tests/api/scene.hpp"
#include "tests/api/texture_model.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

constexpr VkImageLayout general = VK_IMAGE_LAYOUT_GENERAL;

TEST_CASE("each lane picks its own texture, sampler and buffer", "[shader]") {
  Context context{{.version = VK_API_VERSION_1_3}};
  Random random{1};
  std::vector<Texture> textures;
  Binding images{VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE};
  Binding buffers{VK_DESCRIPTOR_TYPE_STORAGE_BUFFER};
  std::vector<Buffer> counters;
  for (const VkFormat format :
       {VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_R16G16_SFLOAT, VK_FORMAT_R8G8B8A8_UNORM,
        VK_FORMAT_R32_SFLOAT, VK_FORMAT_R8_UNORM}) {
    const uint32_t number = countOf(textures);
    textures.emplace_back(context, random, VK_IMAGE_VIEW_TYPE_2D,
                          ImageOptions{format, {3 + number, 4, 1}});
    images.images.push_back({{}, textures.back().view(), general});
    counters.push_back(upload(context, std::vector<uint32_t>(2 + number)));
    buffers.buffers.push_back({counters.back().handle, 0, VK_WHOLE_SIZE});
  }
  const std::vector<VkSamplerCreateInfo> states{
      {}, {.magFilter = VK_FILTER_LINEAR, .addressModeU = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE}};
  const Binding samplers{
      .type = VK_DESCRIPTOR_TYPE_SAMPLER,
      .images = {{makeSampler(context, states[0])}, {makeSampler(context, states[1])}}};
  std::vector<Operands> rows(200);
  for (Operands& row : rows)
    row = {randomColor(random, -1, 2), {1.0 * random.below(5), 1.0 * random.below(2)}};
  const Picture results = evaluate(context,
                                   {R"(#extension GL_EXT_nonuniform_qualifier : require
          #extension GL_EXT_samplerless_texture_functions : require
          layout(binding = 0) uniform texture2D images[];
          layout(binding = 1) uniform sampler samplers[];
          layout(binding = 2) buffer B { uint count, rest[]; } buffers[];
          #define N nonuniformEXT(int(b.x)))",
                                    {images, samplers, buffers},
                                    {"textureLod(nonuniformEXT(sampler2D(images[N], "
                                     "samplers[nonuniformEXT(int(b.y))])), a.xy, 0)",
                                     "textureSize(images[N], 0), buffers[N].rest.length(), "
                                     "atomicAdd(buffers[N].count, 1) < 200"}},
                                   rows);
  const auto expected = [&](int column, int row) {
    const double texture = rows[row].b[0];
    const double sampler = rows[row].b[1];
    if (column == 1) return Color{3 + texture, 4, 1 + texture, 1};
    return textures[static_cast<size_t>(texture)].sample(states[static_cast<size_t>(sampler)],
                                                         {rows[row].a});
  };
  CHECK(differences(results, expected, {0.016}) == "");
  for (uint32_t index = 0; index < counters.size(); ++index)
    CHECK(readBuffer(context, counters[index])[0] ==
          std::ranges::count(rows, 1.0 * index, [](const Operands& row) { return row.b[0]; }));
}

VkPipelineLayout layoutOf(Context& context, VkDescriptorSetLayout set) {
  return context.create(vkCreatePipelineLayout, vkDestroyPipelineLayout,
                        {.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                         .setLayoutCount = 1,
                         .pSetLayouts = &set});
}

VkWriteDescriptorSet bufferWrite(VkDescriptorSet set, uint32_t binding, uint32_t element,
                                 const VkDescriptorBufferInfo& info) {
  return {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, nullptr, set,  binding, element, 1,
          VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,      nullptr, &info};
}

TEST_CASE("a set may hold constants, vary in size, have gaps and change once bound", "[api]") {
  Context context{{.version = VK_API_VERSION_1_3}};
  const std::array<VkDescriptorSetLayoutBinding, 2> bindings{
      {{0, VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK, 48, VK_SHADER_STAGE_COMPUTE_BIT},
       {1, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 5000, VK_SHADER_STAGE_COMPUTE_BIT}}};
  const std::array<VkDescriptorBindingFlags, 2> flags{
      0, VK_DESCRIPTOR_BINDING_UPDATE_AFTER_BIND_BIT | VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT |
             VK_DESCRIPTOR_BINDING_VARIABLE_DESCRIPTOR_COUNT_BIT};
  const VkDescriptorSetLayoutBindingFlagsCreateInfo flagInfo{
      VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO, nullptr, 2, flags.data()};
  VkDescriptorSetLayout setLayout = context.create(
      vkCreateDescriptorSetLayout, vkDestroyDescriptorSetLayout,
      {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, &flagInfo,
       VK_DESCRIPTOR_SET_LAYOUT_CREATE_UPDATE_AFTER_BIND_POOL_BIT, 2, bindings.data()});

  const uint32_t count = 300;
  const std::array<VkDescriptorPoolSize, 2> sizes{
      {{bindings[0].descriptorType, 48}, {bindings[1].descriptorType, count}}};
  const VkDescriptorPoolInlineUniformBlockCreateInfo blocks{
      VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_INLINE_UNIFORM_BLOCK_CREATE_INFO, nullptr, 1};
  const VkDescriptorSetVariableDescriptorCountAllocateInfo counts{
      VK_STRUCTURE_TYPE_DESCRIPTOR_SET_VARIABLE_DESCRIPTOR_COUNT_ALLOCATE_INFO, nullptr, 1, &count};
  const VkDescriptorSetAllocateInfo allocation{
      VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, &counts,
      context.create(vkCreateDescriptorPool, vkDestroyDescriptorPool,
                     {VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, &blocks,
                      VK_DESCRIPTOR_POOL_CREATE_UPDATE_AFTER_BIND_BIT, 1, 2, sizes.data()}),
      1, &setLayout};
  Pipeline pipeline = makeComputePipeline(context, {.shader = R"(
    #extension GL_EXT_nonuniform_qualifier : require
    layout(local_size_x = 4) in;
    layout(binding = 0) uniform Constants { uint unwritten[2], chosen; };
    layout(binding = 0) uniform Vectors { uvec4 vectors[3]; };
    layout(binding = 1) buffer B { uint words[]; } buffers[];
    void main() { buffers[chosen].words[gl_LocalInvocationIndex] = vectors[2][gl_LocalInvocationIndex]; })",
                                                    .layout = layoutOf(context, setLayout)});
  VkDescriptorSet& set = pipeline.descriptors.set;
  require(vkAllocateDescriptorSets(context.device(), &allocation, &set));

  const std::vector<uint32_t> constants{299, 6, 7, 8};
  const VkWriteDescriptorSetInlineUniformBlock data{
      VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_INLINE_UNIFORM_BLOCK, nullptr, 16, constants.data()};
  VkWriteDescriptorSet write{
      VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, &data, set, 0, 32, 16, bindings[0].descriptorType};
  vkUpdateDescriptorSets(context.device(), 1, &write, 0, nullptr);
  VkCommandBuffer commands = context.record([&](VkCommandBuffer recording) {
    pipeline.bind(recording);
    vkCmdDispatch(recording, 1, 1, 1);
    barrier(recording);
  });
  for (int round = 0; round < 2; ++round) {
    const Buffer result = makeBuffer(context, 16);
    const VkDescriptorBufferInfo info{result.handle, 0, 16};
    write = bufferWrite(set, 1, 299, info);
    vkUpdateDescriptorSets(context.device(), 1, &write, 0, nullptr);
    context.submit(commands);
    CHECK(readBuffer(context, result) == constants);
  }
}

TEST_CASE("pushed descriptors change one at a time, and reach each device's instance", "[api]") {
  Context context{{.devices = 2, .deviceExtensions = {VK_KHR_PUSH_DESCRIPTOR_EXTENSION_NAME}}};
  const std::array<VkDescriptorSetLayoutBinding, 2> bindings{
      {{0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_COMPUTE_BIT},
       {3, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_COMPUTE_BIT}}};
  VkPipelineLayout layout = layoutOf(
      context, context.create(
                   vkCreateDescriptorSetLayout, vkDestroyDescriptorSetLayout,
                   {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, nullptr,
                    VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT_KHR, 2, bindings.data()}));
  const Pipeline pipeline = makeComputePipeline(context, {.shader = R"(
    layout(binding = 0) buffer A { uint number; };
    layout(binding = 3) buffer B { uint digit; };
    void main() { number = number * 10 + digit; })",
                                                          .layout = layout});
  const Buffer number = upload<uint32_t>(context, {0}, {.memory = {.deviceLocal = true}});
  context.run([&](VkCommandBuffer commands) {
    const auto push = [&](uint32_t binding, const Buffer& buffer) {
      const VkDescriptorBufferInfo info{buffer.handle, 0, 4};
      const VkWriteDescriptorSet write = bufferWrite(VK_NULL_HANDLE, binding, 0, info);
      context.function<PFN_vkCmdPushDescriptorSetKHR>("vkCmdPushDescriptorSetKHR")(
          commands, pipeline.point, layout, 0, 1, &write);
    };
    pipeline.bind(commands);
    push(0, number);
    for (const uint32_t mask : {1, 3, 2, 3}) {
      vkCmdSetDeviceMask(commands, mask);
      push(3, upload<uint32_t>(context, {mask}));
      vkCmdDispatch(commands, 1, 1, 1);
      barrier(commands);
    }
  });
  CHECK(readBuffer(context, number, 0)[0] == 133);
  CHECK(readBuffer(context, number, 1)[0] == 323);
}

TEST_CASE("null descriptors and places out of bounds read as zero", "[shader]") {
  ContextOptions options =
      withExtension(VK_EXT_ROBUSTNESS_2_EXTENSION_NAME,
                    VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ROBUSTNESS_2_FEATURES_EXT);
  options.robustBufferAccess = true;
  Context context{options};
  const Image image =
      makeImage(context, {.format = floatValues, .extent = {4, 4, 1}, .levels = 2, .layers = 2});
  for (const uint32_t level : {0, 1})
    writePicture(context, image, Picture{{4U >> level, 4U >> level, 2}, white}, {level});
  const Buffer ones = upload(context, std::vector<float>(64, 1));
  VkSampler sampler = makeSampler(context);
  std::vector<Operands> rows(40);
  for (size_t row = 0; row < rows.size(); ++row) rows[row].a.fill(static_cast<double>(row) - 8);
  const Picture results = evaluate(
      context,
      {R"(layout(binding = 0) buffer A { float words[]; };
          layout(binding = 1) uniform sampler2DArray image;
          layout(binding = 2, rgba32f) uniform image2DArray stored;
          layout(binding = 3) uniform samplerBuffer texels;
          layout(binding = 4) buffer B { uint noWords[]; };
          layout(binding = 5) uniform sampler2D noImage;
          layout(binding = 6, rgba32f) uniform image2D noStored;
          layout(binding = 7, r32ui) uniform uimage2D noCounters;
          #define N int(a.x)
          float stray(int n) {
            if (n < 0 || n > 3) imageStore(stored, ivec3(n, 1, 0), vec4(5));
            imageStore(noStored, ivec2(0), vec4(5));
            noWords[n] = 5;
            return atomicAdd(noWords[0], 1) + imageAtomicAdd(noCounters, ivec2(0), 1);
          })",
       {storageBuffer(ones, 0, 20),
        sampledImage(makeView(context, image), sampler),
        storageImage(makeView(context, image, {.levels = 1})),
        {.type = VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER,
         .texelBuffers = {makeBufferView(context, ones, floatValues, 0, 48)}},
        storageBuffer({}),
        sampledImage(VK_NULL_HANDLE, sampler),
        storageImage(VK_NULL_HANDLE),
        storageImage(VK_NULL_HANDLE)},
       {"words[N]", "texelFetch(image, ivec3(N, 0, 0), 1)", "texelFetch(image, ivec3(0, 0, N), 0)",
        "texelFetch(image, ivec3(0), N)", "imageLoad(stored, ivec3(0, N, 1))",
        "texelFetch(texels, N)", "noWords[N], noWords.length(), textureSize(noImage, 0)",
        "textureLod(noImage, a.xy, 0).rgb + imageLoad(noStored, ivec2(0)).rgb, stray(N)"}},
      rows);
  const std::array sizes{5, 2, 2, 2, 4, 3, 0, 0};
  CHECK(differences(results, [&](int column, int row) {
          return row >= 8 && row - 8 < sizes.at(column) ? white : blank;
        }) == "");
  CHECK(differences(readPicture(context, image), white) == "");
}

TEST_CASE("samplers mirror once, and have a border of any colour", "[shader]") {
  Context context{
      withExtension(VK_EXT_CUSTOM_BORDER_COLOR_EXTENSION_NAME,
                    VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_CUSTOM_BORDER_COLOR_FEATURES_EXT)};
  const Image image = makeImage(context, {.format = VK_FORMAT_R32_SFLOAT, .extent = {4, 1, 1}});
  const std::vector<float> texels{3, 9, 1, 5};
  writeImage(context, image, reinterpreted<uint8_t>(texels));
  const VkSamplerCustomBorderColorCreateInfoEXT border{
      VK_STRUCTURE_TYPE_SAMPLER_CUSTOM_BORDER_COLOR_CREATE_INFO_EXT,
      nullptr,
      {.float32 = {-7}},
      VK_FORMAT_R32_SFLOAT};
  Binding binding{VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER};
  for (const VkSamplerCreateInfo& info :
       {VkSamplerCreateInfo{.addressModeU = VK_SAMPLER_ADDRESS_MODE_MIRROR_CLAMP_TO_EDGE},
        {.pNext = &border,
         .addressModeU = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER,
         .borderColor = VK_BORDER_COLOR_FLOAT_CUSTOM_EXT}})
    binding.images.push_back({makeSampler(context, info), makeView(context, image), general});
  std::vector<Operands> rows(24);
  for (size_t row = 0; row < rows.size(); ++row)
    rows[row].a = {(static_cast<double>(row) - 12 + 0.75) / 4, 0.5};
  const Picture results = evaluate(
      context,
      {"layout(binding = 0) uniform sampler2D t[2];\n#define R(i) textureLod(t[i], a.xy, 0).r",
       {binding},
       {"R(0), R(1), 0, 0"}},
      rows);
  const auto expected = [&](int, int row) {
    const int index = row - 12;
    return Color{texels[std::min(index < 0 ? -1 - index : index, 3)],
                 index >= 0 && index < 4 ? texels[index] : -7};
  };
  CHECK(differences(results, expected) == "");
}

TEST_CASE("anisotropic filtering blurs only along the footprint", "[raster]") {
  Context context;
  // Red has stripes 2 texels wide across the footprint, and green has them along it.
  const Image image = makeImage(context, {.extent = {64, 64, 1}, .levels = 7});
  for (uint32_t level = 0; level < 7; ++level) {
    Picture stripes{image.levelExtent(level), {0.5, 0.5, 0, 1}};
    if (level < 2)
      stripes.forEach([&](int x, int y, int) {
        stripes.at(x, y) = {1.0 * (x << level & 2) / 2, 1.0 * (y << level & 2) / 2, 0, 1};
      });
    writePicture(context, image, stripes, {level});
  }
  const Target target{context};
  for (const float anisotropy : {1.F, 16.F}) {
    VkSampler sampler = makeSampler(context, {.magFilter = VK_FILTER_LINEAR,
                                              .minFilter = VK_FILTER_LINEAR,
                                              .mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR,
                                              .anisotropyEnable = VK_TRUE,
                                              .maxAnisotropy = anisotropy,
                                              .maxLod = 9});
    target.draw({.fragment = R"(
                   layout(binding = 0) uniform sampler2D stripes;
                   layout(location = 0) out vec4 result;
                   void main() { result = texture(stripes, gl_FragCoord.xy * vec2(1, 8) / 64); })",
                 .bindings = {sampledImage(makeView(context, image), sampler)}});
    const auto expected = [&](int x, int) {
      return Color{anisotropy == 1 ? 0.5 : (x & 2) / 2.0, 0.5, 0, 1};
    };
    CAPTURE(anisotropy);
    CHECK(differences(target.read(), expected, {0.15}) == "");
  }
}

}  // namespace
}  // namespace tandem::test
