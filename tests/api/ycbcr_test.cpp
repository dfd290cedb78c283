// Multi-planar images: copies of their planes, and sampling through a conversion.
#include <algorithm>

#include "tests/api/evaluate.hpp"
#include "tests/api/scene.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

constexpr uint32_t side = 8;
constexpr uint32_t lumaBytes = side * side;
constexpr uint32_t chromaBytes = lumaBytes / 4;

/// Fills a 4:2:0 image from all luma bytes, then all blue ones, then all red ones.
void writePlanes(Context& context, const Image& image, Bytes bytes, bool interleaved) {
  const Bytes apart = bytes;
  for (uint32_t index = 0; interleaved && index < 2 * chromaBytes; ++index)
    bytes[lumaBytes + index] = apart[lumaBytes + index % 2 * chromaBytes + index / 2];
  const Buffer staging = upload(context, bytes);
  context.run([&](VkCommandBuffer commands) {
    for (uint32_t plane = 0; plane < (interleaved ? 2 : 3); ++plane) {
      const uint32_t width = plane == 0 ? side : side / 2;
      const VkBufferImageCopy region{
          .bufferOffset = plane == 0 ? 0 : lumaBytes + (plane - 1) * chromaBytes,
          .imageSubresource = {VkImageAspectFlags{VK_IMAGE_ASPECT_PLANE_0_BIT} << plane, 0, 0, 1},
          .imageExtent = {width, width, 1}};
      vkCmdCopyBufferToImage(commands, staging.handle, image.handle, VK_IMAGE_LAYOUT_GENERAL, 1,
                             &region);
    }
  });
}

Image makePlanar(Context& context, bool interleaved, const Bytes& bytes) {
  const Image image =
      makeImage(context, {.format = interleaved ? VK_FORMAT_G8_B8R8_2PLANE_420_UNORM
                                                : VK_FORMAT_G8_B8_R8_3PLANE_420_UNORM,
                          .extent = {side, side, 1},
                          .usage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
                                   VK_IMAGE_USAGE_TRANSFER_DST_BIT});
  writePlanes(context, image, bytes, interleaved);
  return image;
}

TEST_CASE("a conversion turns narrow BT.709 planes into red, green and blue", "[shader]") {
  Context context{{.version = VK_API_VERSION_1_3}};
  const bool interleaved = GENERATE(false, true);
  const Bytes bytes = Random{1}.integers<uint8_t>(lumaBytes + 2 * chromaBytes);
  const Image image = makePlanar(context, interleaved, bytes);
  const VkSamplerYcbcrConversionInfo conversion{
      .sType = VK_STRUCTURE_TYPE_SAMPLER_YCBCR_CONVERSION_INFO,
      .conversion = context.create(vkCreateSamplerYcbcrConversion, vkDestroySamplerYcbcrConversion,
                                   {.sType = VK_STRUCTURE_TYPE_SAMPLER_YCBCR_CONVERSION_CREATE_INFO,
                                    .format = image.options.format,
                                    .ycbcrModel = VK_SAMPLER_YCBCR_MODEL_CONVERSION_YCBCR_709,
                                    .ycbcrRange = VK_SAMPLER_YCBCR_RANGE_ITU_NARROW,
                                    .xChromaOffset = VK_CHROMA_LOCATION_MIDPOINT,
                                    .yChromaOffset = VK_CHROMA_LOCATION_MIDPOINT})};
  constexpr auto edge = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE;
  VkSampler sampler = makeSampler(
      context,
      {.pNext = &conversion, .addressModeU = edge, .addressModeV = edge, .addressModeW = edge});
  Binding binding = sampledImage(makeView(context, image, {.next = &conversion}), sampler);
  binding.immutableSamplers = {sampler};

  std::vector<Operands> rows;
  for (uint32_t y = 0; y < side; ++y)
    for (uint32_t x = 0; x < side; ++x) rows.push_back({{(x + 0.5) / side, (y + 0.5) / side}});
  const Picture sampled = evaluate(
      context,
      {"layout(binding = 0) uniform sampler2D video;", {binding}, {"textureLod(video, a.xy, 0)"}},
      rows);
  const auto expected = [&](int, uint32_t texel) {
    const uint32_t chroma = lumaBytes + texel / side / 2 * (side / 2) + texel % side / 2;
    const double luma = (bytes[texel] - 16) / 219.0;
    const double blue = (bytes[chroma] - 128) / 224.0;
    const double red = (bytes[chroma + chromaBytes] - 128) / 224.0;
    return Color{luma + 1.5748 * red, luma - 0.18732 * blue - 0.46812 * red, luma + 1.8556 * blue,
                 1};
  };
  CAPTURE(interleaved);
  CHECK(differences(sampled, expected, {1e-4}) == "");
}

TEST_CASE("a plane is copied to an image of the plane's own format", "[transfer]") {
  Context context{{.version = VK_API_VERSION_1_3}};
  const Bytes bytes = Random{2}.integers<uint8_t>(lumaBytes + 2 * chromaBytes);
  const Image planar = makePlanar(context, false, bytes);
  const VkExtent3D extent{side / 2, side / 2, 1};
  const Image plain = makeImage(context, {.format = VK_FORMAT_R8_UNORM, .extent = extent});
  const Image other = makePlanar(context, false, Bytes(bytes.size()));
  const auto copy = [&](const Image& from, VkImageAspectFlags fromAspect, const Image& to,
                        VkImageAspectFlags toAspect) {
    const VkImageCopy region{{fromAspect, 0, 0, 1}, {}, {toAspect, 0, 0, 1}, {}, extent};
    context.run([&](VkCommandBuffer commands) {
      vkCmdCopyImage(commands, from.handle, VK_IMAGE_LAYOUT_GENERAL, to.handle,
                     VK_IMAGE_LAYOUT_GENERAL, 1, &region);
    });
  };
  copy(planar, VK_IMAGE_ASPECT_PLANE_2_BIT, other, VK_IMAGE_ASPECT_PLANE_1_BIT);
  copy(other, VK_IMAGE_ASPECT_PLANE_1_BIT, plain, VK_IMAGE_ASPECT_COLOR_BIT);
  CHECK(readImage(context, plain) == Bytes(bytes.end() - chromaBytes, bytes.end()));
}

}  // namespace
}  // namespace tandem::test
