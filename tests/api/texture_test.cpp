// Sampling: view types, filters, address modes, levels of detail, and samplers that change.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "tests/api/evaluate.hpp"
#include "tests/api/scene.hpp"
#include "tests/api/texture_model.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

/// Filter weights may have as few as eight bits.
constexpr Tolerance filtering{0.016};
constexpr VkImageCreateFlags cube = VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT;

struct ViewKind {
  VkImageViewType type;
  const char* glslName;
  /// The components of a coordinate that GLSL wants.
  const char* swizzle;
  VkImageType imageType;
  VkExtent3D extent;
  uint32_t layers = 1;
  VkImageCreateFlags flags = 0;

  Texture make(Context& context, Random& random, VkFormat format) const {
    return {context,
            random,
            type,
            {.format = format,
             .extent = extent,
             .type = imageType,
             .levels = 3,
             .layers = layers,
             .flags = flags}};
  }
};

constexpr std::array<ViewKind, 8> viewKinds{{
    {VK_IMAGE_VIEW_TYPE_2D, "2D", "xy", VK_IMAGE_TYPE_2D, {16, 4, 1}},
    {VK_IMAGE_VIEW_TYPE_2D, "2D", "xy", VK_IMAGE_TYPE_2D, {13, 7, 1}},
    {VK_IMAGE_VIEW_TYPE_2D_ARRAY, "2DArray", "xyz", VK_IMAGE_TYPE_2D, {6, 9, 1}, 3},
    {VK_IMAGE_VIEW_TYPE_CUBE, "Cube", "xyz", VK_IMAGE_TYPE_2D, {12, 12, 1}, 6, cube},
    {VK_IMAGE_VIEW_TYPE_CUBE_ARRAY, "CubeArray", "xyzw", VK_IMAGE_TYPE_2D, {8, 8, 1}, 12, cube},
    {VK_IMAGE_VIEW_TYPE_1D, "1D", "x", VK_IMAGE_TYPE_1D, {11, 1, 1}},
    {VK_IMAGE_VIEW_TYPE_1D_ARRAY, "1DArray", "xy", VK_IMAGE_TYPE_1D, {8, 1, 1}, 3},
    {VK_IMAGE_VIEW_TYPE_3D, "3D", "xyz", VK_IMAGE_TYPE_3D, {5, 8, 6}},
}};

VkSamplerCreateInfo randomSampler(Random& random) {
  const auto filter = [&] { return random.oneIn(3) ? VK_FILTER_NEAREST : VK_FILTER_LINEAR; };
  const auto mode = [&] { return static_cast<VkSamplerAddressMode>(random.below(4)); };
  return {.magFilter = filter(),
          .minFilter = filter(),
          .mipmapMode = static_cast<VkSamplerMipmapMode>(random.below(2)),
          .addressModeU = mode(),
          .addressModeV = mode(),
          .addressModeW = mode(),
          .mipLodBias = random.pick({0.F, 0.F, 0.5F, -1.F}),
          .minLod = random.pick({0.F, 0.F, 0.F, 0.75F}),
          .maxLod = random.pick({VK_LOD_CLAMP_NONE, 1.25F}),
          .borderColor = random.pick({VK_BORDER_COLOR_FLOAT_TRANSPARENT_BLACK,
                                      VK_BORDER_COLOR_FLOAT_OPAQUE_BLACK,
                                      VK_BORDER_COLOR_FLOAT_OPAQUE_WHITE})};
}

/// Coordinates in `a`; a level of detail and a depth reference in `b`.
std::vector<Operands> randomLookups(Random& random) {
  std::vector<Operands> rows(300);
  for (size_t index = 0; index < rows.size(); ++index) {
    // Runs of one level take the paths where all lanes agree.
    const double lod = index < 128 && index % 32 != 0 ? rows[index - 1].b[0]
                                                      : random.between(-4, 12) / 4.0 + 0.125;
    rows[index] = {index % 100 < 50 ? randomColor(random) : randomColor(random, -2.5, 2.5),
                   {lod, random.real()}};
  }
  return rows;
}

std::string declare(const std::string& type, size_t count) {
  return fmt::format("layout(binding = 0) uniform {} textures[{}];", type, count);
}

Binding withEachSampler(Context& context, VkImageView view,
                        const std::vector<VkSamplerCreateInfo>& samplers) {
  Binding binding{.type = VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER};
  for (const VkSamplerCreateInfo& sampler : samplers)
    binding.images.push_back({makeSampler(context, sampler), view, VK_IMAGE_LAYOUT_GENERAL});
  return binding;
}

/// Evaluates each pattern, in which {} stands for the texture, with each sampler.
std::string sampleErrors(
    Context& context, Random& random, const Texture& texture, const std::string& type,
    const std::vector<VkSamplerCreateInfo>& samplers, const std::vector<std::string>& patterns,
    const std::function<Color(const VkSamplerCreateInfo&, size_t pattern, Lookup)>& expected) {
  Evaluation evaluation{declare(type, samplers.size()),
                        {withEachSampler(context, texture.view(), samplers)}};
  for (size_t index = 0; index < samplers.size(); ++index)
    for (const std::string& pattern : patterns)
      evaluation.expressions.push_back(
          fmt::format(fmt::runtime(pattern), fmt::format("textures[{}]", index)));
  const std::vector<Operands> rows = randomLookups(random);
  return differences(
      evaluate(context, evaluation, rows),
      [&](size_t column, size_t row) {
        return expected(
            samplers[column / patterns.size()], column % patterns.size(),
            {.coordinates = rows[row].a, .lod = rows[row].b[0], .reference = rows[row].b[1]});
      },
      filtering);
}

TEST_CASE("every view type agrees with the model under random samplers", "[shader]") {
  Context context;
  Random random{1};
  for (const ViewKind& kind : viewKinds) {
    for (const VkFormat format : {VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_R16G16B16A16_SFLOAT}) {
      const Texture texture = kind.make(context, random, format);
      std::vector<VkSamplerCreateInfo> samplers(format == VK_FORMAT_R8G8B8A8_UNORM ? 4 : 2);
      for (VkSamplerCreateInfo& sampler : samplers) sampler = randomSampler(random);
      CAPTURE(kind.glslName, kind.extent.width, format);
      CHECK(sampleErrors(context, random, texture, std::string{"sampler"} + kind.glslName, samplers,
                         {std::string{"textureLod({}, a."} + kind.swizzle + ", b.x)"},
                         [&](const auto& sampler, size_t, const Lookup& lookup) {
                           return texture.sample(sampler, lookup);
                         }) == "");
    }
  }
}

TEST_CASE("offsets, projection, gradients and gathers agree with the model", "[shader]") {
  Context context;
  Random random{2};
  const Texture texture = viewKinds[1].make(context, random, VK_FORMAT_B8G8R8A8_UNORM);
  const auto expected = [&](const VkSamplerCreateInfo& sampler, size_t pattern, Lookup lookup) {
    if (pattern == 0 || pattern == 4) lookup.offset = {-8, 3};
    if (pattern == 5) lookup.offset = {static_cast<int>(lookup.reference * 8), -2};
    return pattern < 3 ? texture.sample(sampler, lookup)
                       : texture.gather(sampler, lookup, pattern - 3);
  };
  VkSamplerCreateInfo nearestLevel = randomSampler(random);
  nearestLevel.mipmapMode = VK_SAMPLER_MIPMAP_MODE_NEAREST;
  CHECK(
      sampleErrors(context, random, texture, "sampler2D", {nearestLevel, randomSampler(random)},
                   {"textureLodOffset({}, a.xy, b.x, ivec2(-8, 3))",
                    "textureProjLod({}, vec3(a.xy * 4, 4), b.x)",
                    "textureGrad({}, a.xy, vec2(0), vec2(0, exp2(b.x) / 7))",
                    "textureGather({}, a.xy, 0)", "textureGatherOffset({}, a.xy, ivec2(-8, 3), 1)",
                    "textureGatherOffset({}, a.xy, ivec2(b.y * 8, -2), 2)"},
                   expected) == "");

  const Texture faces = viewKinds[3].make(context, random, VK_FORMAT_R8G8B8A8_UNORM);
  CHECK(sampleErrors(context, random, faces, "samplerCube", {randomSampler(random)},
                     {"textureGather({}, a.xyz, 3)"},
                     [&](const auto& sampler, size_t, const Lookup& lookup) {
                       return faces.gather(sampler, lookup, 3);
                     }) == "");
}

TEST_CASE("depth is compared before it is filtered", "[shader]") {
  Context context;
  Random random{3};
  for (const VkFormat format : {VK_FORMAT_D16_UNORM, VK_FORMAT_D32_SFLOAT}) {
    const Texture texture = viewKinds[1].make(context, random, format);
    std::vector<VkSamplerCreateInfo> samplers;
    for (int compare = format == VK_FORMAT_D16_UNORM ? 0 : 1; compare < 8; compare += 2) {
      samplers.push_back(randomSampler(random));
      samplers.back().compareEnable = VK_TRUE;
      samplers.back().compareOp = static_cast<VkCompareOp>(compare);
    }
    CAPTURE(format);
    CHECK(sampleErrors(context, random, texture, "sampler2DShadow", samplers,
                       {"textureLod({}, vec3(a.xy, b.y), b.x)", "textureGather({}, a.xy, b.y)"},
                       [&](const auto& sampler, size_t pattern, const Lookup& lookup) {
                         return pattern == 0 ? texture.sample(sampler, lookup)
                                             : texture.gather(sampler, lookup, 0);
                       }) == "");
  }
}

TEST_CASE("unnormalized coordinates count texels", "[shader]") {
  Context context;
  Random random{4};
  const Texture texture{context, random, VK_IMAGE_VIEW_TYPE_2D, {.extent = {2, 3, 1}}};
  const VkSamplerCreateInfo sampler{.magFilter = VK_FILTER_LINEAR,
                                    .minFilter = VK_FILTER_LINEAR,
                                    .addressModeU = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE,
                                    .addressModeV = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER,
                                    .unnormalizedCoordinates = VK_TRUE};
  CHECK(sampleErrors(context, random, texture, "sampler2D", {sampler}, {"textureLod({}, a.xy, 0)"},
                     [&](const auto&, size_t, const Lookup& lookup) {
                       return texture.sample(sampler, lookup);
                     }) == "");
}

TEST_CASE("wild coordinates stay inside the image", "[shader]") {
  Context context;
  Random random{5};
  std::vector<Operands> rows(200);
  for (Operands& row : rows)
    for (double& value : row.a)
      value = random.pick({0.F, 0.3F, 3e9F, -3e9F, 1e38F, INFINITY, -INFINITY, NAN});
  for (const size_t index : {1, 3, 7}) {
    const ViewKind& kind = viewKinds[index];
    const Texture texture = kind.make(context, random, VK_FORMAT_R8G8B8A8_UNORM);
    const Picture sampled = evaluate(
        context,
        {declare(std::string{"sampler"} + kind.glslName, 1),
         {withEachSampler(context, texture.view(),
                          {{.magFilter = VK_FILTER_LINEAR,
                            .addressModeV = VK_SAMPLER_ADDRESS_MODE_MIRRORED_REPEAT,
                            .maxLod = 9}})},
         {fmt::format("greaterThan(abs(textureLod(textures[0], a.{}, a.w) - 0.5), vec4(0.51))",
                      kind.swizzle)}},
        rows);
    CAPTURE(kind.glslName);
    CHECK(differences(sampled, blank) == "");
  }
}

TEST_CASE("a view picks levels and layers and swizzles, and shaders see its size", "[shader]") {
  Context context;
  Random random{6};
  const Texture texture{context,
                        random,
                        VK_IMAGE_VIEW_TYPE_2D_ARRAY,
                        {.extent = {21, 12, 1}, .levels = 4, .layers = 5}};
  VkImageView view = makeView(context, texture.image(),
                              {.swizzle = {VK_COMPONENT_SWIZZLE_A, VK_COMPONENT_SWIZZLE_IDENTITY,
                                           VK_COMPONENT_SWIZZLE_ZERO, VK_COMPONENT_SWIZZLE_ONE},
                               .firstLevel = 1,
                               .levels = 2,
                               .firstLayer = 2,
                               .layers = 2});
  std::vector<Operands> rows(50);
  for (Operands& row : rows)
    row.a = {1.0 * random.below(4), 1.0 * random.below(3), 1.0 * random.below(2),
             1.0 * random.below(2)};
  const Picture results = evaluate(
      context,
      {R"(layout(binding = 0) uniform texture2DArray image;
          layout(binding = 1) uniform sampler nearest;
          #define T sampler2DArray(image, nearest))",
       {{.type = VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, .images = {{{}, view, VK_IMAGE_LAYOUT_GENERAL}}},
        {.type = VK_DESCRIPTOR_TYPE_SAMPLER, .images = {{makeSampler(context, {.maxLod = 9})}}}},
       {"textureSize(T, int(a.w)), textureQueryLevels(T)",
        "texelFetchOffset(T, ivec3(a.xyz), int(a.w), ivec2(1, 0))",
        "textureLod(T, vec3((a.xy + vec2(1.5, 0.5)) / textureSize(T, int(a.w)).xy, a.z * 7), a.w * "
        "7)"}},
      rows);
  const auto expected = [&](int column, int row) {
    const auto [x, y, layer, level] = rows[row].a;
    if (column == 0) return level == 0 ? Color{10, 6, 2, 2} : Color{5, 3, 2, 2};
    const Color& texel =
        texture.level(static_cast<size_t>(level) + 1)
            .at(static_cast<int>(x) + 1, static_cast<int>(y), static_cast<int>(layer) + 2);
    return Color{texel[3], texel[1], 0, 1};
  };
  CHECK(differences(results, expected, {1e-6}) == "");
}

TEST_CASE("the level of detail follows from derivatives and bias", "[raster]") {
  Context context;
  const Image image =
      makeImage(context, {.format = VK_FORMAT_R16_SFLOAT, .extent = {64, 64, 1}, .levels = 7});
  for (uint32_t level = 0; level < 7; ++level)
    writePicture(context, image, Picture{image.levelExtent(level), {1.0 * level}},
                 {.level = level});
  const Target target{context};
  // Each pair of rows has its own scale, and the left half turns the texture by 30 degrees.
  target.draw(
      {.fragment = R"(
                 layout(binding = 0) uniform sampler2D levels;
                 layout(location = 0) out vec4 result;
                 void main() {
                   vec2 uv = gl_FragCoord.xy * vec2(1, 0.25) / 64;
                   if (gl_FragCoord.x < 16) uv = mat2(0.866, 0.5, -0.5, 0.866) * uv;
                   uv *= exp2(floor(gl_FragCoord.y / 2) * 0.75 - 2);
                   result = vec4(texture(levels, uv).r, texture(levels, uv, 1.5).r,
                                 textureQueryLod(levels, uv));
                 })",
       .bindings = {sampledImage(
           makeView(context, image),
           makeSampler(context, {.mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR, .maxLod = 9}))}});
  const auto expected = [](int, int y) {
    const double lod = std::floor(y / 2.0) * 0.75 - 2;
    return Color{std::clamp(lod, 0.0, 6.0), std::clamp(lod + 1.5, 0.0, 6.0),
                 std::clamp(lod, 0.0, 6.0), lod};
  };
  // The specification allows for estimates of a derivative's length.
  CHECK(differences(target.read(), expected, {0.25}) == "");
}

TEST_CASE("one pipeline serves many formats and samplers, bound in turn or indexed", "[raster]") {
  const bool indexed = GENERATE(false, true);
  Context context;
  Random random{7};
  std::vector<Texture> textures;
  for (const VkFormat format :
       {VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_B8G8R8A8_SRGB, VK_FORMAT_A2B10G10R10_UNORM_PACK32})
    textures.push_back(viewKinds[textures.size() % 2].make(context, random, format));
  const uint32_t count = indexed ? 8 : 24;
  std::vector<VkSamplerCreateInfo> samplers;
  std::vector<Descriptors> sets;
  Binding all{.type = VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER};
  for (uint32_t index = 0; index < count; ++index) {
    samplers.push_back(randomSampler(random));
    const Binding one = withEachSampler(context, textures[index % 3].view(), {samplers.back()});
    sets.push_back(makeDescriptors(context, {one}));
    if (indexed || index == 0) all.images.push_back(one.images[0]);
  }

  const Target target{context, {.extent = {64, 2 * count}}};
  const Pipeline pipeline =
      target.pipeline({.fragment = declare("sampler2D", all.images.size()) + R"(
         layout(push_constant) uniform P { int chosen; };
         layout(location = 0) out vec4 result;
         void main() {
           result = textureLod(textures[textures.length() > 1 ? chosen : 0],
                               gl_FragCoord.xy / 23 - 1, gl_FragCoord.x / 16 - 1);
         })",
                       .bindings = {all}});
  target.render([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    for (int row = 0; row < static_cast<int>(2 * count); ++row) {
      if (!indexed) sets[row % count].bind(commands, VK_PIPELINE_BIND_POINT_GRAPHICS);
      pipeline.push(commands, row % count);
      setViewport(commands, {{0, row}, {64, 1}});
      vkCmdDraw(commands, 3, 1, 0, 0);
    }
  });
  const auto expected = [&](int x, int y) {
    return textures[y % count % 3].sample(
        samplers[y % count], {{(x + 0.5) / 23 - 1, (y + 0.5) / 23 - 1}, (x + 0.5) / 16 - 1});
  };
  CAPTURE(indexed);
  CHECK(differences(target.read(), expected, filtering) == "");
}

TEST_CASE("a vertex shader samples too", "[raster]") {
  Context context;
  Random random{8};
  const Texture texture{context, random, VK_IMAGE_VIEW_TYPE_2D, {.extent = {32, 32, 1}}};
  const Target target{context};
  target.draw({.vertex = R"(
                 layout(binding = 0) uniform sampler2D image;
                 layout(location = 0) out vec4 color;
                 void main() {
                   vec2 uv = (vec2(gl_VertexIndex % 32, gl_VertexIndex / 32) + 0.5) / 32;
                   color = texture(image, uv);
                   gl_Position = vec4(uv * 2 - 1, 0, 1);
                   gl_PointSize = 1;
                 })",
               .fragment = flatFragment,
               .bindings = {sampledImage(texture.view(), makeSampler(context))},
               .topology = VK_PRIMITIVE_TOPOLOGY_POINT_LIST},
              32 * 32);
  CHECK(differences(target.read(), texture.level(0), {1e-6}) == "");
}

TEST_CASE("a non-seamless sampler addresses each face of a cube like a 2D layer", "[shader]") {
  const auto mode = GENERATE(VK_SAMPLER_ADDRESS_MODE_REPEAT, VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE,
                             VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER);
  Context context{
      withExtension(VK_EXT_NON_SEAMLESS_CUBE_MAP_EXTENSION_NAME,
                    VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_NON_SEAMLESS_CUBE_MAP_FEATURES_EXT, 2)};
  Random random{1};
  const Texture cubes{
      context,
      random,
      VK_IMAGE_VIEW_TYPE_CUBE_ARRAY,
      {.extent = {4, 4, 1}, .layers = 12, .flags = VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT}};
  const VkSamplerCreateInfo info{.flags = VK_SAMPLER_CREATE_NON_SEAMLESS_CUBE_MAP_BIT_EXT,
                                 .magFilter = VK_FILTER_LINEAR,
                                 .minFilter = VK_FILTER_LINEAR,
                                 .addressModeU = mode,
                                 .addressModeV = mode};
  VkSampler sampler = makeSampler(context, info);
  const Target target{context,
                      {.extent = {16, 16},
                       .colors = {VK_FORMAT_R32G32B32A32_SFLOAT, VK_FORMAT_R32G32B32A32_SFLOAT}}};
  target.draw({.fragment = R"(
                 layout(binding = 0) uniform samplerCubeArray cubes;
                 layout(binding = 1) uniform sampler2DArray layers;
                 layout(location = 0) out vec4 fromCube;
                 layout(location = 1) out vec4 fromLayer;
                 void main() {
                   vec2 place = gl_FragCoord.xy / 16, onFace = place * 2 - 1;
                   fromCube = textureLod(cubes, vec4(onFace.x, -onFace.y, 1, 1), 0);
                   fromLayer = textureLod(layers, vec3(place, 6 + 4), 0);
                 })",
               .bindings = {sampledImage(cubes.view(), sampler),
                            sampledImage(makeView(context, cubes.image()), sampler)}});
  CHECK(differences(readImage(context, target.color(0), {.device = 1}),
                    readImage(context, target.color(1))) == "");
}

}  // namespace
}  // namespace tandem::test
