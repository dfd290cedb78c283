// Each format does what the device reports for it, with the conversions of base/texel.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/block_compression.hpp"
#include "tests/api/evaluate.hpp"
#include "tests/api/scene.hpp"
#include "tests/support/formats.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

constexpr VkExtent3D extent{19, 5, 1};

enum Feature : VkFormatFeatureFlags {
  sampled = VK_FORMAT_FEATURE_SAMPLED_IMAGE_BIT | VK_FORMAT_FEATURE_BLIT_SRC_BIT |
            VK_FORMAT_FEATURE_TRANSFER_SRC_BIT | VK_FORMAT_FEATURE_TRANSFER_DST_BIT,
  filtered = sampled | VK_FORMAT_FEATURE_SAMPLED_IMAGE_FILTER_LINEAR_BIT,
  drawn = VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT | VK_FORMAT_FEATURE_BLIT_DST_BIT,
  blended = drawn | VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BLEND_BIT,
  depthStencil = VK_FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT,
  stored = VK_FORMAT_FEATURE_STORAGE_IMAGE_BIT,
  atomic = VK_FORMAT_FEATURE_STORAGE_IMAGE_ATOMIC_BIT |
           VK_FORMAT_FEATURE_STORAGE_TEXEL_BUFFER_ATOMIC_BIT,
  vertex = VK_FORMAT_FEATURE_VERTEX_BUFFER_BIT,
  buffered = vertex | VK_FORMAT_FEATURE_UNIFORM_TEXEL_BUFFER_BIT,
  bufferStored = buffered | VK_FORMAT_FEATURE_STORAGE_TEXEL_BUFFER_BIT,
};

struct Requirement {
  VkFormatFeatureFlags features;
  std::vector<VkFormat> formats;
};

/// The tables of "Required Format Support" in the specification.
std::vector<Requirement> mandatoryFormats() {
  return {
      {filtered, {VK_FORMAT_B4G4R4A4_UNORM_PACK16, VK_FORMAT_E5B9G9R9_UFLOAT_PACK32}},
      {filtered | blended,
       {VK_FORMAT_R5G6B5_UNORM_PACK16, VK_FORMAT_A1R5G5B5_UNORM_PACK16, VK_FORMAT_R8G8B8A8_SRGB,
        VK_FORMAT_B8G8R8A8_SRGB, VK_FORMAT_A8B8G8R8_SRGB_PACK32}},
      {filtered | blended | buffered,
       {VK_FORMAT_R8_UNORM, VK_FORMAT_R8G8_UNORM, VK_FORMAT_B8G8R8A8_UNORM,
        VK_FORMAT_A2B10G10R10_UNORM_PACK32, VK_FORMAT_R16_SFLOAT, VK_FORMAT_R16G16_SFLOAT}},
      {filtered | buffered, {VK_FORMAT_R8_SNORM, VK_FORMAT_R8G8_SNORM}},
      {sampled | drawn | buffered,
       {VK_FORMAT_R8_UINT, VK_FORMAT_R8_SINT, VK_FORMAT_R8G8_UINT, VK_FORMAT_R8G8_SINT,
        VK_FORMAT_R16_UINT, VK_FORMAT_R16_SINT, VK_FORMAT_R16G16_UINT, VK_FORMAT_R16G16_SINT}},
      {filtered | blended | stored | bufferStored,
       {VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_R16G16B16A16_SFLOAT}},
      {filtered | stored | bufferStored, {VK_FORMAT_R8G8B8A8_SNORM}},
      {filtered | blended | bufferStored, {VK_FORMAT_A8B8G8R8_UNORM_PACK32}},
      {filtered | bufferStored, {VK_FORMAT_A8B8G8R8_SNORM_PACK32}},
      {sampled | drawn | bufferStored,
       {VK_FORMAT_A8B8G8R8_UINT_PACK32, VK_FORMAT_A8B8G8R8_SINT_PACK32}},
      {sampled | drawn | stored | bufferStored,
       {VK_FORMAT_R8G8B8A8_UINT, VK_FORMAT_R8G8B8A8_SINT, VK_FORMAT_R16G16B16A16_UINT,
        VK_FORMAT_R16G16B16A16_SINT, VK_FORMAT_R32_SFLOAT, VK_FORMAT_R32G32_UINT,
        VK_FORMAT_R32G32_SINT, VK_FORMAT_R32G32_SFLOAT, VK_FORMAT_R32G32B32A32_UINT,
        VK_FORMAT_R32G32B32A32_SINT, VK_FORMAT_R32G32B32A32_SFLOAT}},
      {sampled | drawn | stored | bufferStored | atomic, {VK_FORMAT_R32_UINT, VK_FORMAT_R32_SINT}},
      {sampled | drawn | (buffered & ~vertex), {VK_FORMAT_A2B10G10R10_UINT_PACK32}},
      {filtered | (buffered & ~vertex), {VK_FORMAT_B10G11R11_UFLOAT_PACK32}},
      {vertex,
       {VK_FORMAT_R16_UNORM, VK_FORMAT_R16_SNORM, VK_FORMAT_R16G16_UNORM, VK_FORMAT_R16G16_SNORM,
        VK_FORMAT_R16G16B16A16_UNORM, VK_FORMAT_R16G16B16A16_SNORM, VK_FORMAT_R32G32B32_UINT,
        VK_FORMAT_R32G32B32_SINT, VK_FORMAT_R32G32B32_SFLOAT}},
      {sampled | depthStencil, {VK_FORMAT_D16_UNORM, VK_FORMAT_D32_SFLOAT}},
      {depthStencil, {VK_FORMAT_D24_UNORM_S8_UINT, VK_FORMAT_D32_SFLOAT_S8_UINT}},
  };
}

TEST_CASE("every mandatory format reports its features", "[api]") {
  const Context context;
  for (const auto& [features, formats] : mandatoryFormats()) {
    for (const VkFormat format : formats) {
      const VkFormatProperties properties = context.formatProperties(format);
      CAPTURE(format);
      CHECK((features & ~(properties.optimalTilingFeatures | properties.bufferFeatures)) == 0);
    }
  }
}

/// The uncompressed formats of one plane that have a feature, in groups that one shader can take.
std::vector<std::vector<FormatInfo>> batchesWith(const Context& context,
                                                 VkFormatFeatureFlags feature) {
  const std::vector<FormatInfo> formats = formatsWhere([&](const FormatInfo& info) {
    const VkFormatProperties properties = context.formatProperties(info.format);
    return hasChannels(info) &&
           ((properties.optimalTilingFeatures | properties.bufferFeatures) & feature) == feature;
  });
  std::vector<std::vector<FormatInfo>> batches;
  for (const FormatInfo& format : formats) {
    const auto open = std::ranges::find_if(batches, [&](const std::vector<FormatInfo>& batch) {
      return batch.size() < 8 && shaderFormat(batch[0]) == shaderFormat(format);
    });
    (open != batches.end() ? *open : batches.emplace_back()).push_back(format);
  }
  REQUIRE(!batches.empty());
  return batches;
}

/// Values that fit the format if it is an integer one, and that otherwise also overflow it.
Picture randomValues(Random& random, const FormatInfo& format) {
  Picture picture{extent};
  const bool depth = format.aspects == VK_IMAGE_ASPECT_DEPTH_BIT;
  for (Color& texel : picture.texels) {
    if (format.isInteger())
      texel = decodeTexel(format.format, random.integers<uint8_t>(16).data());
    else
      texel = depth || random.oneIn(2) ? randomColor(random) : randomColor(random, -1.5, 1.5);
  }
  return picture;
}

Picture rounded(const FormatInfo& format, Picture picture) {
  for (Color& texel : picture.texels) texel = roundTo(format.format, texel);
  return picture;
}

/// What reading a texel may be off by.
Tolerance readTolerance(const FormatInfo& format) {
  if (format.isInteger()) return {};
  return format.numeric == Numeric::srgb ? Tolerance{1e-4, 0.004} : Tolerance{1e-37, 3e-7};
}

/// One step of the format, since ties and sRGB may round either way.
Tolerance writeTolerance(const FormatInfo& format) {
  const double step = std::exp2(-format.channels[0].bits);
  switch (format.numeric) {
    case Numeric::srgb: return {4e-4, 0.03};
    case Numeric::ufloat: return {1e-5, 0x1p-5};
    case Numeric::unorm:
    case Numeric::snorm: return {step < 0x1p-10 ? std::max(step * 2.1, 2e-7) : 1e-6};
    default: return {0, format.numeric == Numeric::sfloat && step > 0x1p-17 ? 0x1p-10 : 0};
  }
}

/// Column and row of each texel in `a`.
std::vector<Operands> texelRows() {
  std::vector<Operands> rows;
  forEachPixel({{}, {extent.width, extent.height}},
               [&](int x, int y) { rows.push_back({{1.0 * x, 1.0 * y}}); });
  return rows;
}

/// One expression's results, in the shape of the images.
Picture column(const Picture& results, size_t index) {
  Picture picture{extent};
  for (size_t row = 0; row < picture.texels.size(); ++row)
    picture.texels[row] = results.at(static_cast<int>(index), static_cast<int>(row));
  return picture;
}

/// Binds one resource of each format, and checks what `expression` reads from it. In both patterns
/// {0} is the binding's number, and {1} the prefix of its type.
void checkReads(VkFormatFeatureFlags feature, const char* declaration, const char* expression,
                const std::function<Binding(Context&, const FormatInfo&, const Image&)>& bind) {
  Context context;
  Random random{feature};
  for (const std::vector<FormatInfo>& batch : batchesWith(context, feature)) {
    const Context::Scope scope{context};
    Evaluation evaluation{.resultType = shaderFormat(batch[0])};
    std::vector<Picture> expected;
    for (const FormatInfo& format : batch) {
      const Image image = makeImage(context, {.format = format.format, .extent = extent});
      if (format.aspects == VK_IMAGE_ASPECT_COLOR_BIT)
        writeImage(context, image, random.integers<uint8_t>(byteSize(image)));
      else
        writePicture(context, image, randomValues(random, format));
      const size_t number = expected.size();
      evaluation.declarations += fmt::format(fmt::runtime(declaration), number, glslPrefix(format));
      evaluation.expressions.push_back(fmt::format(fmt::runtime(expression), number));
      evaluation.bindings.push_back(bind(context, format, image));
      expected.push_back(readPicture(context, image));
    }
    const Picture results = evaluate(context, evaluation, texelRows());
    for (size_t index = 0; index < batch.size(); ++index) {
      CAPTURE(batch[index].format);
      CHECK(differences(column(results, index), expected[index], readTolerance(batch[index])) ==
            "");
    }
  }
}

TEST_CASE("every sampled format is read", "[shader]") {
  checkReads(VK_FORMAT_FEATURE_SAMPLED_IMAGE_BIT,
             "layout(binding = {0}) uniform {1}sampler2D t{0};",
             "textureLod(t{0}, (a.xy + 0.5) / vec2(19, 5), 0)",
             [](Context& context, const FormatInfo&, const Image& image) {
               return sampledImage(makeView(context, image), makeSampler(context));
             });
}

TEST_CASE("every texel buffer format is read", "[shader]") {
  checkReads(VK_FORMAT_FEATURE_UNIFORM_TEXEL_BUFFER_BIT | VK_FORMAT_FEATURE_SAMPLED_IMAGE_BIT,
             "layout(binding = {0}) uniform {1}samplerBuffer t{0};", "texelFetch(t{0}, int(row))",
             [](Context& context, const FormatInfo& format, const Image& image) {
               Bytes data = readImage(context, image);
               data.insert(data.begin(), 256, 0);
               return Binding{.type = VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER,
                              .texelBuffers = {makeBufferView(context, upload(context, data),
                                                              format.format, 256)}};
             });
}

TEST_CASE("every filterable format is filtered", "[shader]") {
  Context context;
  Random random{1};
  VkSampler linear =
      makeSampler(context, {.magFilter = VK_FILTER_LINEAR, .minFilter = VK_FILTER_LINEAR});
  for (const auto& batch :
       batchesWith(context, VK_FORMAT_FEATURE_SAMPLED_IMAGE_FILTER_LINEAR_BIT)) {
    Evaluation evaluation;
    std::vector<Picture> texels;
    for (const FormatInfo& format : batch) {
      const Image image = makeImage(context, {.format = format.format, .extent = extent});
      writePicture(context, image, randomValues(random, format));
      evaluation.declarations +=
          fmt::format("layout(binding = {0}) uniform sampler2D t{0};", texels.size());
      evaluation.expressions.push_back(
          fmt::format("textureLod(t{}, (a.xy + vec2(0.75, 0.5)) / vec2(19, 5), 0)", texels.size()));
      evaluation.bindings.push_back(sampledImage(makeView(context, image), linear));
      texels.push_back(readPicture(context, image));
    }
    const Picture results = evaluate(context, evaluation, texelRows());
    for (size_t index = 0; index < batch.size(); ++index) {
      const auto expected = [&](int x, int y) {
        Color mix = texels[index].at((x + 1) % 19, y);
        for (size_t channel = 0; channel < 4; ++channel)
          mix[channel] = std::lerp(texels[index].at(x, y)[channel], mix[channel], 0.25);
        return mix;
      };
      CAPTURE(batch[index].format);
      CHECK(differences(column(results, index), expected, {0.016}) == "");
    }
  }
}

/// Images of a batch of formats, and a buffer with the values that a shader is to write to them.
struct WriteBatch {
  WriteBatch(Context& context, const std::vector<FormatInfo>& batch) : formats{batch} {
    Random random{batch[0].format};
    std::vector<VkClearColorValue> words;
    for (const FormatInfo& format : formats) {
      images.push_back(makeImage(context, {.format = format.format, .extent = extent}));
      values.push_back(randomValues(random, format));
      for (const Color& texel : values.back().texels)
        words.push_back(clearColor(format.format, texel));
    }
    source = storageBuffer(upload(context, words));
    declarations =
        fmt::format("layout(binding = 0) readonly buffer B {{ {}vec4 values[][5][19]; }};",
                    glslPrefix(batch[0]));
  }

  void check(Context& context) const {
    for (size_t index = 0; index < formats.size(); ++index) {
      CAPTURE(formats[index].format);
      CHECK(differences(readPicture(context, images[index]), rounded(formats[index], values[index]),
                        writeTolerance(formats[index])) == "");
    }
  }

  std::vector<FormatInfo> formats;
  std::vector<Image> images;
  std::vector<Picture> values;
  Binding source;
  std::string declarations;
};

TEST_CASE("every colour attachment format is drawn to", "[shader]") {
  Context context;
  for (const auto& formats : batchesWith(context, VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT)) {
    const WriteBatch batch{context, formats};
    const Target target{context, {.extent = {extent.width, extent.height}, .images = batch.images}};
    target.draw(
        {.fragment = batch.declarations + fmt::format(R"(
                   layout(location = 0) out {}vec4 results[{}];
                   void main() {{
                     for (int i = 0; i < results.length(); ++i)
                       results[i] = values[i][int(gl_FragCoord.y)][int(gl_FragCoord.x)];
                   }})",
                                                      glslPrefix(formats[0]), formats.size()),
         .bindings = {batch.source}});
    batch.check(context);
  }
}

TEST_CASE("every storage format is stored to", "[shader]") {
  Context context;
  for (const auto& formats : batchesWith(context, VK_FORMAT_FEATURE_STORAGE_IMAGE_BIT)) {
    const WriteBatch batch{context, formats};
    ComputeOptions options{batch.declarations, {batch.source}};
    std::string stores;
    for (const Image& image : batch.images) {
      const size_t binding = options.bindings.size();
      options.shader += fmt::format("layout(binding = {0}) uniform writeonly {1}image2D i{0};",
                                    binding, glslPrefix(formats[0]));
      stores += fmt::format("imageStore(i{0}, p, values[{0} - 1][p.y][p.x]);", binding);
      options.bindings.push_back(storageImage(makeView(context, image)));
    }
    options.shader += R"(
      layout(local_size_x = 19, local_size_y = 5) in;
      void main() { ivec2 p = ivec2(gl_LocalInvocationID);)" +
                      stores + "}";
    dispatch(context, options);
    batch.check(context);
  }
}

void blitWhole(Context& context, const Image& from, const Image& to) {
  const VkImageSubresourceLayers layer{VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
  const VkOffset3D end{static_cast<int>(from.options.extent.width),
                       static_cast<int>(from.options.extent.height), 1};
  const VkImageBlit region{layer, {{}, end}, layer, {{}, end}};
  context.run([&](VkCommandBuffer commands) {
    vkCmdBlitImage(commands, from.handle, VK_IMAGE_LAYOUT_GENERAL, to.handle,
                   VK_IMAGE_LAYOUT_GENERAL, 1, &region, VK_FILTER_NEAREST);
  });
}

TEST_CASE("every colour format is cleared, and blitted to and from", "[transfer]") {
  Context context;
  Random random{2};
  for (const auto& batch : batchesWith(context, drawn)) {
    for (const FormatInfo& format : batch) {
      const Context::Scope scope{context};
      const Image image = makeImage(context, {.format = format.format, .extent = extent});
      const Image wide = makeImage(context, {.format = shaderFormat(format), .extent = extent});
      const Picture values = randomValues(random, format);
      const Picture expected = rounded(format, values);
      CAPTURE(format.format);

      context.run([&](VkCommandBuffer commands) {
        const VkClearColorValue color = clearColor(format.format, values.texels[0]);
        const VkImageSubresourceRange range = image.wholeRange();
        vkCmdClearColorImage(commands, image.handle, VK_IMAGE_LAYOUT_GENERAL, &color, 1, &range);
      });
      CHECK(differences(readPicture(context, image), expected.texels[0], writeTolerance(format)) ==
            "");

      writePicture(context, wide, values);
      blitWhole(context, wide, image);
      const Picture narrowed = readPicture(context, image);
      CHECK(differences(narrowed, expected, writeTolerance(format)) == "");
      blitWhole(context, image, wide);
      CHECK(differences(readPicture(context, wide), narrowed, readTolerance(format)) == "");
    }
  }
}

TEST_CASE("every BC format is sampled and blitted as its blocks decode", "[shader]") {
  Context context;
  Random random{3};
  // An image that may be aliased keeps no decoded copy, and so takes another way.
  const VkImageCreateFlags flags = GENERATE(0U, VkFlags{VK_IMAGE_CREATE_ALIAS_BIT});
  for (const FormatInfo& format :
       formatsWhere([](const FormatInfo& info) { return info.isCompressed(); })) {
    const ImageOptions options{.format = format.format, .extent = extent, .flags = flags};
    const Image image = makeImage(context, options);
    const Image staged = makeImage(context, options);
    const Bytes blocks = random.integers<uint8_t>(byteSize(image));
    // The first column of blocks comes from a buffer, and the others from an image.
    Bytes first(blocks.size());
    for (const size_t start : {0, 5 * format.bytes})
      std::copy_n(&blocks[start], format.bytes, &first[start]);
    writeImage(context, image, first);
    writeImage(context, staged, blocks);
    context.run([&](VkCommandBuffer commands) {
      constexpr VkImageSubresourceLayers layers{VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
      const VkImageCopy rest{
          layers, {4, 0, 0}, layers, {4, 0, 0}, {extent.width - 4, extent.height, 1}};
      vkCmdCopyImage(commands, staged.handle, VK_IMAGE_LAYOUT_GENERAL, image.handle,
                     VK_IMAGE_LAYOUT_GENERAL, 1, &rest);
    });
    const auto expected = [&](int x, int y) {
      const auto* block =
          reinterpret_cast<const std::byte*>(&blocks[(y / 4 * 5 + x / 4) * format.bytes]);
      const DecodedBlock texels = decodeBlock(format.format, block);
      return decodeTexel(decodedFormat(format.format),
                         reinterpret_cast<const uint8_t*>(&texels[y % 4 * 4 + x % 4]));
    };
    const Picture sampled =
        evaluate(context,
                 {"layout(binding = 0) uniform sampler2D image;",
                  {sampledImage(makeView(context, image), makeSampler(context))},
                  {"textureLod(image, (a.xy + 0.5) / vec2(19, 5), 0)"}},
                 texelRows());
    const Image wide = makeImage(context, {.format = floatValues, .extent = extent});
    blitWhole(context, image, wide);
    // The formats leave the rounding of interpolated colours open.
    const Tolerance tolerance{0.016, 0.01};
    CAPTURE(format.format);
    CHECK(differences(column(sampled, 0), expected, tolerance) == "");
    CHECK(differences(readPicture(context, wide), expected, tolerance) == "");
  }
}

}  // namespace
}  // namespace tandem::test
