// Four samples a pixel: coverage, masks, shading rates and resolves.
#include <algorithm>
#include <cmath>

#include "tests/api/scene.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

TargetOptions fourSamples(VkFormat depthStencil = VK_FORMAT_UNDEFINED) {
  return {.depthStencil = depthStencil, .samples = VK_SAMPLE_COUNT_4_BIT};
}

/// The red of each sample, in the four channels.
Picture readSamples(Context& context, const Image& image) {
  const Image samples =
      makeImage(context, {.format = VK_FORMAT_R32G32B32A32_SFLOAT, .extent = image.options.extent});
  dispatch(context,
           {.shader = R"(
              layout(local_size_x = 8, local_size_y = 8) in;
              layout(binding = 0) uniform sampler2DMS source;
              layout(binding = 1, rgba32f) uniform image2D samples;
              void main() {
                ivec2 pixel = ivec2(gl_GlobalInvocationID);
                vec4 reds = vec4(-1);
                for (int i = 0; i < textureSamples(source); ++i)
                  reds[i] = texelFetch(source, pixel, i).r;
                imageStore(samples, pixel, reds);
              })",
            .bindings = {sampledImage(makeView(context, image), makeSampler(context)),
                         storageImage(makeView(context, samples))}},
           {image.options.extent.width / 8, image.options.extent.height / 8, 1});
  return readPicture(context, samples);
}

Color eachSample(const std::function<double(size_t)>& value) {
  return {value(0), value(1), value(2), value(3)};
}

double sampleX(size_t sample) { return static_cast<double>(standardSamples[sample].x) / subpixels; }
double sampleY(size_t sample) { return static_cast<double>(standardSamples[sample].y) / subpixels; }

TEST_CASE("each sample is covered and depth-tested alone, and resolves average them", "[raster]") {
  Context context;
  TargetOptions options = fourSamples(VK_FORMAT_D32_SFLOAT);
  options.extent = {128, 128};
  const Target target{context, options};
  Random random{1};
  Vertices vertices;
  Picture sums{{128, 128, 1}};
  Picture depths{{128, 128, 1}, white};
  for (int number = 1; number <= 1500; ++number) {
    const Triangle triangle = randomTriangle(random, options.extent, number % 200 == 0 ? 120 : 4);
    const double z = random.below(64) / 64.0;
    triangle.addTo(vertices, target, {1.0 * number, 0, 0, 0}, z);
    for (size_t sample = 0; sample < 4; ++sample)
      triangle.rasterize(options.extent, standardSamples[sample], [&](int x, int y) {
        if (z >= depths.at(x, y)[sample]) return;
        depths.at(x, y)[sample] = z;
        sums.at(x, y)[sample] += number;
      });
  }
  drawVertices(context, target, vertices,
               {.fragment = flatFragment,
                .depthStencil = depthTest(VK_COMPARE_OP_LESS),
                .blend = {additive}});
  CHECK(differences(readSamples(context, target.color()), sums) == "");
  CHECK(differences(readSamples(context, target.depthStencil()), depths) == "");
  const auto average = [&](int x, int y) {
    const Color& sum = sums.at(x, y);
    return Color{(sum[0] + sum[1] + sum[2] + sum[3]) / 4, 0, 0, 0};
  };
  CHECK(differences(target.read(), average) == "");
}

TEST_CASE("depth is interpolated at each sample", "[raster]") {
  Context context;
  const Target target{context, fourSamples(VK_FORMAT_D32_SFLOAT)};
  drawVertices(context, target,
               {vertexAt(target, 0, 0, white, 0), vertexAt(target, 64, 0, white, 1),
                vertexAt(target, 0, 64, white, 0.5)},
               {.depthStencil = depthTest(VK_COMPARE_OP_LESS)});
  const auto expected = [](int x, int y) {
    return eachSample([&](size_t s) { return (x + sampleX(s)) / 64 + (y + sampleY(s)) / 128; });
  };
  CHECK(differences(readSamples(context, target.depthStencil()), expected, {1e-6}) == "");
}

TEST_CASE("the pipeline's and the shader's sample masks both cut coverage", "[raster]") {
  Context context;
  const Target target{context, fourSamples(VK_FORMAT_D16_UNORM)};
  const VkSampleMask pipelineMask = 0b1101;
  target.draw({.fragment = R"(
                 layout(location = 0) out vec4 result;
                 void main() { gl_SampleMask[0] = int(gl_FragCoord.x); result = vec4(1); })",
               .multisample = {.pSampleMask = &pipelineMask},
               .depthStencil = depthTest(VK_COMPARE_OP_LESS)});
  const auto where = [&](double inside, double outside) {
    return [=](int x, int) {
      return eachSample(
          [&](size_t s) { return ((x & pipelineMask) >> s & 1) != 0 ? inside : outside; });
    };
  };
  CHECK(differences(readSamples(context, target.color()), where(1, 0)) == "");
  CHECK(differences(readSamples(context, target.depthStencil()), where(0.5, 1), {1e-4}) == "");
}

TEST_CASE("a shader sees its coverage, and centroids lie inside the triangle", "[raster]") {
  Context context;
  const Target target{context, fourSamples()};
  const Triangle triangle{{{{300, 200}, {8000, 1500}, {2500, 7900}}}};
  Vertices vertices;
  triangle.addTo(vertices, target, blank);
  for (size_t corner = 0; corner < 3; ++corner) vertices[corner].color[corner] = 1;
  drawVertices(context, target, vertices, {.fragment = R"(
    layout(location = 0) centroid in vec4 weights;
    layout(location = 0) out vec4 result;
    void main() {
      result = vec4(all(greaterThan(weights.rgb, vec3(-1e-5))) ? gl_SampleMaskIn[0] : -1);
    })"});
  const auto expected = [&](int x, int y) {
    const Color covered = eachSample([&](size_t s) {
      const Point offset = standardSamples[s];
      return triangle.covers({x * subpixels + offset.x, y * subpixels + offset.y}) ? 1 : 0;
    });
    const double mask = covered[0] + 2 * covered[1] + 4 * covered[2] + 8 * covered[3];
    return eachSample([&](size_t s) { return covered[s] * mask; });
  };
  CHECK(differences(readSamples(context, target.color()), expected) == "");
}

TEST_CASE("shaders run and interpolate at each sample when asked to", "[raster]") {
  Context context;
  const Target target{context, fourSamples()};
  const Vertices vertices{vertexAt(target, 0, 0, {0, 0, 0, 0}),
                          vertexAt(target, 64, 0, {64, 0, 0, 0}),
                          vertexAt(target, 0, 64, {0, 64, 0, 0})};
  const auto check = [&](const std::string& qualifier, const std::string& value, VkBool32 forced,
                         const std::function<double(int x, size_t sample)>& expected) {
    drawVertices(context, target, vertices,
                 {.fragment = "layout(location = 0) " + qualifier + R"( in vec4 pixel;
                    layout(location = 0) out vec4 result;
                    void main() { result = vec4()" +
                              value + "); }",
                  .multisample = {.sampleShadingEnable = forced, .minSampleShading = 1}});
    CAPTURE(qualifier, value);
    CHECK(differences(
              readSamples(context, target.color()),
              [&](int x, int) { return eachSample([&](size_t s) { return expected(x, s); }); },
              {1e-4}) == "");
  };
  const auto atSample = [](int x, size_t sample) { return x + sampleX(sample); };
  check("", "pixel.x", VK_FALSE, [](int x, size_t) { return x + 0.5; });
  check("sample", "pixel.x", VK_FALSE, atSample);
  check("", "gl_FragCoord.x", VK_TRUE, atSample);
  check("", "(gl_SampleID, gl_FragCoord.x)", VK_FALSE, atSample);
  check("", "gl_SamplePosition.y", VK_FALSE, [](int, size_t s) { return sampleY(s); });
  check("", "gl_SampleID * 16 + gl_SampleMaskIn[0]", VK_FALSE,
        [](int, size_t s) { return s * 16 + (1U << s); });
  check("", "interpolateAtSample(pixel, int(pixel.x) % 4).x", VK_FALSE,
        [](int x, size_t) { return x + sampleX(x % 4); });
  check("", "interpolateAtOffset(pixel.x, vec2(-0.25, 0.125))", VK_FALSE,
        [](int x, size_t) { return x + 0.25; });
  check("", "floor(interpolateAtCentroid(pixel).x)", VK_FALSE, [](int x, size_t) { return x; });
}

TEST_CASE("alpha becomes coverage in proportion, and then one", "[raster]") {
  Context context;
  const Target target{context, fourSamples()};
  target.draw({.fragment = R"(
                 layout(location = 0) out vec4 result;
                 void main() { result = vec4(1, 1, 1, (floor(gl_FragCoord.x) - 4) / 24); })",
               .multisample = {.alphaToCoverageEnable = VK_TRUE, .alphaToOneEnable = VK_TRUE}});
  const Picture picture = target.read();
  const auto expected = [&](int x, int y) {
    const double alpha = std::clamp((x - 4) / 24.0, 0.0, 1.0);
    const double actual = picture.at(x, y)[0];
    const double share =
        alpha > 0 && alpha < 1 && std::abs(actual - alpha) <= 0.25 ? actual : alpha;
    return Color{share, share, share, share};
  };
  CHECK(differences(picture, expected) == "");
}

TEST_CASE("passes and commands resolve each kind of format", "[raster]") {
  const auto [format, tolerance] =
      GENERATE(table<VkFormat, double>({{VK_FORMAT_B8G8R8A8_UNORM, 0.003},
                                        {VK_FORMAT_R8G8B8A8_SRGB, 0.006},
                                        {VK_FORMAT_R16G16B16A16_SFLOAT, 0.001},
                                        {VK_FORMAT_R16G16B16A16_UINT, 0}}));
  Context context;
  const bool integer = tolerance == 0;
  const Target target{context, {.colors = {format}, .samples = VK_SAMPLE_COUNT_4_BIT}};
  target.draw({.fragment = integer ? R"(
                 layout(location = 0) out uvec4 result;
                 void main() { result = uvec4(gl_FragCoord.xy, 7 + gl_SampleID, 1); })"
                                   : R"(
                 layout(location = 0) out vec4 result;
                 void main() { result = vec4(floor(gl_FragCoord.xy) / 32, gl_SampleID == 1, 1); })"});
  const auto resolved = [&](int x, int y) {
    return integer ? Color{1.0 * x, 1.0 * y, 7, 1} : Color{x / 32.0, y / 32.0, 0.25, 1};
  };
  CAPTURE(format);
  CHECK(differences(target.read(), resolved, {tolerance}) == "");

  const Image copy = makeImage(context, {.format = format, .extent = {20, 20, 1}});
  writeImage(context, copy, Bytes(byteSize(copy)));
  const VkImageSubresourceLayers layer{VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
  const VkImageResolve region{layer, {9, 4, 0}, layer, {2, 1, 0}, {17, 11, 1}};
  context.run([&](VkCommandBuffer commands) {
    vkCmdResolveImage(commands, target.color().handle, VK_IMAGE_LAYOUT_GENERAL, copy.handle,
                      VK_IMAGE_LAYOUT_GENERAL, 1, &region);
  });
  const auto shifted = [&](int x, int y) {
    return contains({{2, 1}, {17, 11}}, x, y) ? resolved(x + 7, y + 3) : blank;
  };
  CHECK(differences(readPicture(context, copy), shifted, {tolerance}) == "");
}

}  // namespace
}  // namespace tandem::test
