// Copies, fills, clears and blits.
#include <algorithm>
#include <bit>
#include <cmath>

#include "base/format.hpp"
#include "tests/api/scene.hpp"
#include "tests/api/texture_model.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

constexpr VkImageLayout general = VK_IMAGE_LAYOUT_GENERAL;
constexpr VkImageAspectFlags colorAspect = VK_IMAGE_ASPECT_COLOR_BIT;

TEST_CASE("buffers are copied, filled and updated at any offset", "[transfer]") {
  Context context;
  Random random{1};
  constexpr uint32_t size = (3 << 20) + 3;
  const Bytes source = random.integers<uint8_t>(size);
  const Buffer from = upload(context, source);
  const Buffer to = upload(context, Bytes(size), {.memory = {.deviceLocal = true}});
  Bytes expected(size);
  context.run([&](VkCommandBuffer commands) {
    vkCmdFillBuffer(commands, to.handle, 1 << 20, VK_WHOLE_SIZE, 0x04030201);
    for (uint32_t at = 1 << 20; at < size - 3; ++at)
      expected[at] = static_cast<uint8_t>(at % 4 + 1);
    barrier(commands);
    const std::array<VkBufferCopy, 2> regions{{{7, 1, 3}, {1001, 70003, 2000001}}};
    vkCmdCopyBuffer(commands, from.handle, to.handle, 2, regions.data());
    for (const auto& [first, target, bytes] : regions)
      std::copy_n(&source[first], bytes, &expected[target]);

    Bytes update = random.integers<uint8_t>(65536);
    vkCmdUpdateBuffer(commands, to.handle, 8, update.size(), update.data());
    std::ranges::copy(update, &expected[8]);
    // The command buffer must have taken a copy.
    std::ranges::fill(update, 0);
  });
  CHECK(differences(readBytes(context, to), expected) == "");
}

/// One level of an image in blocks, and a copy of its bytes that the test keeps up to date.
struct Mirror {
  Mirror(Context& context, Random& random, const ImageOptions& options)
      : image{makeImage(context, options)},
        format{formatInfo(options.format)},
        level{options.levels - 1},
        bytes{random.integers<uint8_t>(byteSize(image, {level}))} {
    writeImage(context, image, bytes, {level});
    const auto [width, height, depth] = image.levelExtent(level);
    blocks = {width / format.blockSide, height / format.blockSide, depth * options.layers};
  }

  bool isVolume() const { return image.options.type == VK_IMAGE_TYPE_3D; }

  uint8_t* at(VkOffset3D corner, uint32_t row, uint32_t slice) {
    return &bytes[(((corner.z + slice) * blocks.height + corner.y + row) * blocks.width +
                   corner.x) *
                  size_t{format.bytes}];
  }

  VkOffset3D randomCorner(Random& random, VkExtent3D size) const {
    const auto place = [&](uint32_t room) { return static_cast<int32_t>(random.below(room + 1)); };
    return {place(blocks.width - size.width), place(blocks.height - size.height),
            place(blocks.depth - size.depth)};
  }

  /// A box of blocks as Vulkan wants it.
  VkBufferImageCopy describe(VkOffset3D corner, VkExtent3D size) const {
    const auto layer = static_cast<uint32_t>(corner.z);
    return {.imageSubresource = {colorAspect, level, isVolume() ? 0 : layer,
                                 isVolume() ? 1 : size.depth},
            .imageOffset = {corner.x * format.blockSide, corner.y * format.blockSide,
                            isVolume() ? corner.z : 0},
            .imageExtent = {size.width * format.blockSide, size.height * format.blockSide,
                            isVolume() ? size.depth : 1}};
  }

  Image image;
  FormatInfo format;
  uint32_t level;
  Bytes bytes;
  VkExtent3D blocks{};
};

/// Its last level has 12 by 8 blocks and 4 slices.
ImageOptions randomShape(Random& random, VkFormat format) {
  const uint32_t level = random.below(3);
  const uint32_t side = uint32_t{formatInfo(format).blockSide} << level;
  const bool volume = !formatInfo(format).isCompressed() && random.oneIn(2);
  return {.format = format,
          .extent = {12 * side, 8 * side, volume ? 4U << level : 1},
          .type = volume ? VK_IMAGE_TYPE_3D : VK_IMAGE_TYPE_2D,
          .levels = level + 1,
          .layers = volume ? 1U : 4U};
}

VkExtent3D randomBox(Random& random) {
  return {1 + random.below(12), 1 + random.below(8), 1 + random.below(4)};
}

void forEachRow(VkExtent3D size, const std::function<void(uint32_t row, uint32_t slice)>& visit) {
  for (uint32_t index = 0; index < size.height * size.depth; ++index)
    visit(index % size.height, index / size.height);
}

TEST_CASE("boxes are copied between images of compatible formats and types", "[transfer]") {
  Context context;
  Random random{2};
  const std::vector<std::vector<VkFormat>> classes{
      {VK_FORMAT_R8_UNORM, VK_FORMAT_R8_SINT},
      {VK_FORMAT_R32_SFLOAT, VK_FORMAT_B8G8R8A8_SRGB},
      {VK_FORMAT_R16G16B16A16_UINT, VK_FORMAT_BC1_RGBA_UNORM_BLOCK},
      {VK_FORMAT_R32G32B32A32_SFLOAT, VK_FORMAT_BC7_UNORM_BLOCK}};
  for (uint32_t trial = 0; trial < 48; ++trial) {
    const Context::Scope scope{context};
    Mirror from{context, random, randomShape(random, random.pick(classes[trial % 4]))};
    Mirror to{context, random, randomShape(random, random.pick(classes[trial % 4]))};
    const VkExtent3D size = randomBox(random);
    const VkOffset3D fromCorner = from.randomCorner(random, size);
    const VkOffset3D toCorner = to.randomCorner(random, size);
    const VkBufferImageCopy source = from.describe(fromCorner, size);
    const VkBufferImageCopy target = to.describe(toCorner, size);
    VkImageCopy region{source.imageSubresource, source.imageOffset, target.imageSubresource,
                       target.imageOffset, source.imageExtent};
    if (to.isVolume()) region.extent.depth = size.depth;
    context.run([&](VkCommandBuffer commands) {
      vkCmdCopyImage(commands, from.image.handle, general, to.image.handle, general, 1, &region);
    });
    forEachRow(size, [&](uint32_t row, uint32_t slice) {
      std::copy_n(from.at(fromCorner, row, slice), size.width * from.format.bytes,
                  to.at(toCorner, row, slice));
    });
    CAPTURE(trial, from.format.format, to.format.format, from.isVolume(), to.isVolume());
    CHECK(differences(readImage(context, to.image, {to.level}), to.bytes) == "");
  }
}

TEST_CASE("boxes are copied to and from buffers with padded rows and slices", "[transfer]") {
  Context context;
  Random random{3};
  for (uint32_t trial = 0; trial < 32; ++trial) {
    const Context::Scope scope{context};
    Mirror mirror{
        context, random,
        randomShape(random, random.pick({VK_FORMAT_R8_UINT, VK_FORMAT_R5G6B5_UNORM_PACK16,
                                         VK_FORMAT_R32G32_SFLOAT, VK_FORMAT_BC3_UNORM_BLOCK}))};
    const VkExtent3D size = randomBox(random);
    const VkOffset3D corner = mirror.randomCorner(random, size);
    const uint32_t rowLength = size.width + random.below(3);
    const uint32_t rows = size.height + random.below(3);
    VkBufferImageCopy region = mirror.describe(corner, size);
    region.bufferOffset = VkDeviceSize{16} * random.below(4);
    region.bufferRowLength = rowLength * mirror.format.blockSide;
    region.bufferImageHeight = rows * mirror.format.blockSide;
    Bytes data =
        random.integers<uint8_t>(64 + size_t{rowLength} * rows * size.depth * mirror.format.bytes);
    const Buffer buffer = upload(context, data);
    const bool toImage = trial % 2 == 0;
    context.run([&](VkCommandBuffer commands) {
      if (toImage)
        vkCmdCopyBufferToImage(commands, buffer.handle, mirror.image.handle, general, 1, &region);
      else
        vkCmdCopyImageToBuffer(commands, mirror.image.handle, general, buffer.handle, 1, &region);
    });
    forEachRow(size, [&](uint32_t row, uint32_t slice) {
      uint8_t* linear =
          &data[region.bufferOffset + size_t{slice * rows + row} * rowLength * mirror.format.bytes];
      uint8_t* texels = mirror.at(corner, row, slice);
      std::copy_n(toImage ? linear : texels, size.width * mirror.format.bytes,
                  toImage ? texels : linear);
    });
    CAPTURE(trial, mirror.format.format);
    CHECK(differences(readImage(context, mirror.image, {mirror.level}), mirror.bytes) == "");
    CHECK(differences(readBytes(context, buffer), data) == "");
  }
}

TEST_CASE("clears and copies keep to their levels, layers and aspects", "[transfer]") {
  const VkFormat format = GENERATE(VK_FORMAT_D24_UNORM_S8_UINT, VK_FORMAT_D32_SFLOAT_S8_UINT);
  Context context;
  const ImageOptions options{.format = format, .extent = {9, 6, 1}, .levels = 2, .layers = 3};
  const Image first = makeImage(context, options);
  const Image second = makeImage(context, options);
  context.run([&](VkCommandBuffer commands) {
    const auto clear = [&](const Image& image, VkClearDepthStencilValue value,
                           VkImageSubresourceRange range) {
      vkCmdClearDepthStencilImage(commands, image.handle, general, &value, 1, &range);
      barrier(commands);
    };
    clear(first, {1, 1}, first.wholeRange());
    clear(second, {0.5, 2}, second.wholeRange());
    clear(first, {0, 3},
          {VK_IMAGE_ASPECT_DEPTH_BIT, 1, VK_REMAINING_MIP_LEVELS, 1, VK_REMAINING_ARRAY_LAYERS});
    const VkImageCopy region{{VK_IMAGE_ASPECT_STENCIL_BIT, 0, 0, 1},
                             {},
                             {VK_IMAGE_ASPECT_STENCIL_BIT, 1, 2, 1},
                             {},
                             {4, 3, 1}};
    vkCmdCopyImage(commands, second.handle, general, first.handle, general, 1, &region);
  });
  Picture depth{{4, 3, 3}, {0, 0, 0, 1}};
  Picture stencil{{4, 3, 3}, {1, 0, 0, 1}};
  forEachPixel({{}, {4, 3}}, [&](int x, int y) {
    depth.at(x, y, 0)[0] = 1;
    stencil.at(x, y, 2)[0] = 2;
  });
  CHECK(differences(readPicture(context, first, {0, VK_IMAGE_ASPECT_DEPTH_BIT}), {1, 0, 0, 1}) ==
        "");
  CHECK(differences(readPicture(context, first, {1, VK_IMAGE_ASPECT_DEPTH_BIT}), depth) == "");
  CHECK(differences(readPicture(context, first, {1, VK_IMAGE_ASPECT_STENCIL_BIT}), stencil) == "");
}

/// Two different corners along each axis, in either order.
std::array<VkOffset3D, 2> randomCorners(Random& random, VkExtent3D within) {
  std::array<VkOffset3D, 2> corners{};
  for (const auto& [axis, size] : {std::pair{&VkOffset3D::x, within.width},
                                   {&VkOffset3D::y, within.height},
                                   {&VkOffset3D::z, within.depth}}) {
    const uint32_t first = size > 1 ? random.below(size + 1) : 0;
    corners[0].*axis = static_cast<int32_t>(first);
    corners[1].*axis = static_cast<int32_t>((first + 1 + random.below(size)) % (size + 1));
  }
  return corners;
}

TEST_CASE("blits scale, mirror and filter in two and three dimensions", "[transfer]") {
  Context context;
  Random random{4};
  for (int trial = 0; trial < 32; ++trial) {
    const Context::Scope scope{context};
    const bool volume = trial % 4 == 0;
    const VkImageViewType view = volume ? VK_IMAGE_VIEW_TYPE_3D : VK_IMAGE_VIEW_TYPE_2D;
    ImageOptions options{.format = random.pick({VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_B8G8R8A8_SRGB}),
                         .extent = {23, 17, volume ? 5U : 1U},
                         .type = volume ? VK_IMAGE_TYPE_3D : VK_IMAGE_TYPE_2D};
    const Texture source{context, random, view, options};
    options.format = random.pick({VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_R16G16B16A16_SFLOAT});
    const Texture target{context, random, view, options};
    const auto from = randomCorners(random, options.extent);
    const auto to = randomCorners(random, options.extent);
    const VkFilter filter = random.pick({VK_FILTER_NEAREST, VK_FILTER_LINEAR});
    const VkImageBlit region{
        {colorAspect, 0, 0, 1}, {from[0], from[1]}, {colorAspect, 0, 0, 1}, {to[0], to[1]}};
    context.run([&](VkCommandBuffer commands) {
      vkCmdBlitImage(commands, source.image().handle, general, target.image().handle, general, 1,
                     &region, filter);
    });

    constexpr VkSamplerAddressMode edge = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE;
    const VkSamplerCreateInfo sampler{.magFilter = filter,
                                      .addressModeU = edge,
                                      .addressModeV = edge,
                                      .addressModeW = edge,
                                      .unnormalizedCoordinates = VK_TRUE};
    Picture expected = target.level(0);
    expected.forEach([&](int x, int y, int z) {
      bool inside = true;
      const auto map = [&](int texel, int32_t VkOffset3D::* axis) {
        const double share = (texel + 0.5 - to[0].*axis) / (to[1].*axis - to[0].*axis);
        inside = inside && share > 0 && share < 1;
        return std::lerp(from[0].*axis, from[1].*axis, share);
      };
      const Color position{map(x, &VkOffset3D::x), map(y, &VkOffset3D::y), map(z, &VkOffset3D::z)};
      if (inside) expected.at(x, y, z) = source.sample(sampler, {position});
    });
    CAPTURE(trial, filter);
    CHECK(differences(readPicture(context, target.image()), expected, {0.016}) == "");
  }
}

TEST_CASE("a linear image is laid out as it says", "[transfer]") {
  Context context;
  Image image{.options = {.extent = {13, 7, 1}}};
  image.handle = context.create(vkCreateImage, vkDestroyImage,
                                {.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                                 .imageType = VK_IMAGE_TYPE_2D,
                                 .format = image.options.format,
                                 .extent = image.options.extent,
                                 .mipLevels = 1,
                                 .arrayLayers = 1,
                                 .samples = VK_SAMPLE_COUNT_1_BIT,
                                 .tiling = VK_IMAGE_TILING_LINEAR,
                                 .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT,
                                 .initialLayout = VK_IMAGE_LAYOUT_PREINITIALIZED});
  VkMemoryRequirements requirements;
  vkGetImageMemoryRequirements(context.device(), image.handle, &requirements);
  image.memory = allocateMemory(context, requirements, {});
  require(vkBindImageMemory(context.device(), image.handle, image.memory, 0));
  void* mapped = nullptr;
  require(vkMapMemory(context.device(), image.memory, 0, VK_WHOLE_SIZE, 0, &mapped));
  const VkImageSubresource subresource{colorAspect, 0, 0};
  VkSubresourceLayout layout;
  vkGetImageSubresourceLayout(context.device(), image.handle, &subresource, &layout);

  const Bytes texels = Random{5}.integers<uint8_t>(byteSize(image));
  for (size_t row = 0; row < 7; ++row)
    std::copy_n(&texels[row * 52], 52,
                static_cast<uint8_t*>(mapped) + layout.offset + row * layout.rowPitch);
  makeGeneral(context, image, VK_IMAGE_LAYOUT_PREINITIALIZED);
  CHECK(differences(readImage(context, image), texels) == "");
}

TEST_CASE("a region beyond an image is cut off, and reported", "[transfer]") {
  Context context{{.devices = 2, .validate = false}};
  const auto samples = GENERATE(VK_SAMPLE_COUNT_1_BIT, VK_SAMPLE_COUNT_4_BIT);
  const Image source = makeImage(context, {.extent = {8, 8, 1}, .samples = samples});
  const Image target = makeImage(context, {.extent = {4, 4, 1}});
  writeImage(context, target, Bytes(byteSize(target)));
  context.run([&](VkCommandBuffer commands) {
    const VkClearColorValue white{{1, 1, 1, 1}};
    const VkImageSubresourceRange range = source.wholeRange();
    vkCmdClearColorImage(commands, source.handle, general, &white, 1, &range);
    barrier(commands);
    const VkImageSubresourceLayers layers{colorAspect, 0, 0, 1};
    const VkImageCopy copy{layers, {-1, 0, 0}, layers, {1, 3, 0}, {9000, 9000, 1}};
    const auto resolve = std::bit_cast<VkImageResolve>(copy);
    if (samples == VK_SAMPLE_COUNT_1_BIT)
      vkCmdCopyImage(commands, source.handle, general, target.handle, general, 1, &copy);
    else
      vkCmdResolveImage(commands, source.handle, general, target.handle, general, 1, &resolve);
  });
  // Only the last two texels of the last row have a source.
  Bytes expected(byteSize(target));
  std::fill(expected.end() - 8, expected.end(), 255);
  CHECK(differences(readImage(context, target, {.device = 1}), expected) == "");
  const std::vector<Message> messages = context.takeMessages();
  REQUIRE(messages.size() == 1);
  CHECK(messages[0].id == "Tandem-transfer-region");
}

TEST_CASE("a copy beyond a buffer and a blit beyond its target are left out", "[transfer]") {
  Context context{{.validate = false}};
  const Image large = makeImage(context, {.extent = {512, 512, 1}});
  const Image small = makeImage(context, {.extent = {4, 4, 1}});
  const Bytes sevens(byteSize(small), 7);
  writeImage(context, small, sevens);
  const Buffer buffer = upload(context, sevens);
  context.run([&](VkCommandBuffer commands) {
    const VkImageSubresourceLayers layers{colorAspect, 0, 0, 1};
    const VkBufferImageCopy copy{.imageSubresource = layers, .imageExtent = {512, 512, 1}};
    vkCmdCopyImageToBuffer(commands, large.handle, general, buffer.handle, 1, &copy);
    const VkImageBlit blit{layers, {{}, {512, 512, 1}}, layers, {{}, {512, 512, 1}}};
    vkCmdBlitImage(commands, large.handle, general, small.handle, general, 1, &blit,
                   VK_FILTER_NEAREST);
  });
  CHECK(readBytes(context, buffer) == sevens);
  CHECK(readImage(context, small) == sevens);
  CHECK(context.takeMessages().size() == 2);
}

}  // namespace
}  // namespace tandem::test
