// The checker names exactly the bytes that a shader touches, whatever the way it reaches them.
#include <fmt/core.h>

#include <regex>

#include "tests/api/group/group.hpp"

namespace tandem::test {
namespace {

GroupOptions checked() {
  return {.adjust = [](ContextOptions options) {
    options.settings.emplace_back("TANDEM_CHECK", "1");
    return options;
  }};
}

/// What each message says that a device reads, such as "texels 2x2 at (3, 4)".
Ids placesRead(Group& group) {
  Ids places;
  for (const Message& message : group.takeMessages()) {
    std::smatch found;
    const bool fits =
        std::regex_search(message.text, found, std::regex{"device 1 reads (.*?) in vkCmd"});
    places.push_back(fits ? found[1].str() : message.text);
  }
  return places;
}

struct ImageCase {
  const char* declaration;
  const char* expression;
  const char* place;
  VkSamplerCreateInfo sampler{};
  ImageOptions image{.extent = {16, 16, 1}};
  VkImageViewType view = VK_IMAGE_VIEW_TYPE_MAX_ENUM;
};

constexpr VkSamplerCreateInfo linear{.magFilter = VK_FILTER_LINEAR, .minFilter = VK_FILTER_LINEAR};
constexpr VkSamplerCreateInfo trilinear{.mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR, .maxLod = 9};
constexpr VkSamplerCreateInfo bordered{.magFilter = VK_FILTER_LINEAR,
                                       .minFilter = VK_FILTER_LINEAR,
                                       .addressModeU = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER};

TEST_CASE("a finding names the texels that a shader used, and no others") {
  const ImageOptions mipmapped{.extent = {16, 16, 1}, .levels = 3};
  const ImageCase test = GENERATE_COPY(values<ImageCase>({
      {"sampler2D", "textureLod(t, vec2(3.9, 4.1) / 16, 0)", "texels 1x1 at (3, 4)"},
      {"sampler2D", "textureLod(t, vec2(4, 5) / 16, 0)", "texels 2x2 at (3, 4)", linear},
      {"sampler2D", "textureLod(t, vec2(3.5, 5) / 16, 0)", "texels 1x2 at (3, 4)", linear},
      {"sampler2D", "textureLod(t, vec2(0, 4.5) / 16, 0)", "texels 16x1 at (0, 4)", linear},
      {"sampler2D", "textureLod(t, vec2(16, 4.5) / 16, 0)", "texels 1x1 at (15, 4)", bordered},
      {"sampler2D", "textureLod(t, vec2(2, 0.5), 0)", "", bordered},
      {"sampler2D", "textureGather(t, vec2(3.5, 4.5) / 16)", "texels 2x2 at (3, 4)"},
      {"sampler2D", "texelFetch(t, ivec2(gl_LocalInvocationIndex + 2, 7), 0)",
       "texels 5x1 at (2, 7)"},
      {"sampler2D",
       "gl_LocalInvocationIndex == 3 ? texelFetch(t, ivec2(gl_LocalInvocationIndex), 0) : vec4(0)",
       "texels 1x1 at (3, 3)"},
      {"sampler2D", "vec4(textureSize(t, 0).x)", ""},
      {"sampler2D", "textureLod(t, vec2(0.3), 2)", "texels 1x1 at (1, 1) of level 2", trilinear,
       mipmapped},
      {"sampler2DArray",
       "textureLod(t, vec3(0.3, 0.3, 2), 0)",
       "texels 1x1 at (4, 4) of layer 2",
       {},
       {.extent = {16, 16, 1}, .layers = 3}},
      {"sampler3D",
       "textureLod(t, vec3(0.3, 0.3, 0.8), 0)",
       "texels 1x1 at (4, 4) of layer 3",
       {},
       {.extent = {16, 16, 4}, .type = VK_IMAGE_TYPE_3D}},
      {"samplerCube",
       "textureLod(t, vec3(0, -1, 0), 0)",
       "texels 2x2 at (7, 7) of layer 3",
       linear,
       {.extent = {16, 16, 1}, .layers = 6, .flags = VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT},
       VK_IMAGE_VIEW_TYPE_CUBE},
      {"sampler2D",
       "texelFetch(t, ivec2(5, 9), 0)",
       "texels 1x1 at (5, 9)",
       {},
       {.format = VK_FORMAT_BC1_RGB_UNORM_BLOCK, .extent = {16, 16, 1}}},
      {"sampler2D",
       "texelFetch(t, ivec2(200, 150), 0)",
       "texels 1x1 at (200, 150)",
       {},
       {.extent = {256, 256, 1}, .flags = VK_IMAGE_CREATE_SPLIT_INSTANCE_BIND_REGIONS_BIT}},
  }));
  CAPTURE(test.expression);
  const StreamCapture quiet;
  Group group{2, checked()};
  const Image image = makeImage(group, test.image);
  for (uint32_t level = 0; level < test.image.levels; ++level)
    writeImage(group, image, Bytes(byteSize(image, {level})), {level}, 0b01);
  dispatch(group,
           {.shader = fmt::format("layout(local_size_x = 5) in; layout(binding = 0) uniform {} t;"
                                  "layout(binding = 1) buffer B {{ vec4 results[]; }};"
                                  "void main() {{ results[gl_LocalInvocationIndex] = {}; }}",
                                  test.declaration, test.expression),
            .bindings = {sampledImage(makeView(group, image, {.type = test.view}),
                                      makeSampler(group, test.sampler)),
                         storageBuffer(group.localBuffer(20))}});
  CHECK(placesRead(group) == (*test.place != '\0' ? Ids{test.place} : Ids{}));
}

TEST_CASE("a finding names the bytes that a shader used, and no others") {
  const auto [statement, place] = GENERATE(table<std::string, std::string>({
      {"results[i] = words[7]", "bytes 28 to 31"},
      {"results[i] = words[i * 3 + 10]", "bytes 40 to 91"},
      {"results[i] = words[5000 + i]", "bytes 20000 to 20019"},
      {"if (i == 2) results[i] = words[i]", "bytes 8 to 11"},
      {"atomicAdd(words[i + 1], 1)", "bytes 4 to 23"},
      {"words[i] = i; memoryBarrierBuffer(); results[i] = words[i]", ""},
      {"results[i] = words.length()", ""},
      {"results[i] = imageLoad(texels, int(i) + 2).x", "bytes 8 to 27"},
      {"imageAtomicAdd(texels, 9, i)", "bytes 36 to 39"},
      {"results[i] = Words(address).at[i * 2 + 4]", "bytes 16 to 51"},
  }));
  CAPTURE(statement);
  const StreamCapture quiet;
  Group group{2, checked()};
  const Buffer buffer =
      makeBuffer(group, 32768,
                 {.memory = {.deviceLocal = true, .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT},
                  .extraUsage = VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT |
                                VK_BUFFER_USAGE_STORAGE_TEXEL_BUFFER_BIT});
  writeBuffer(group, buffer, Bytes(buffer.bytes), 0b01);
  const VkBufferDeviceAddressInfo info{.sType = VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO,
                                       .buffer = buffer.handle};
  const Pipeline pipeline = makeComputePipeline(
      group, {.shader = R"(
        #extension GL_EXT_buffer_reference : require
        #extension GL_EXT_buffer_reference_uvec2 : require
        layout(local_size_x = 5) in;
        layout(binding = 0) buffer B { uint words[]; };
        layout(binding = 1) buffer R { uint results[]; };
        layout(binding = 2, r32ui) uniform uimageBuffer texels;
        layout(buffer_reference) buffer Words { uint at[]; };
        layout(push_constant) uniform P { uvec2 address; };
        void main() { uint i = gl_LocalInvocationIndex; )" +
                        statement + "; }",
              .bindings = {storageBuffer(buffer),
                           storageBuffer(group.localBuffer(5)),
                           {.type = VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER,
                            .texelBuffers = {makeBufferView(group, buffer, VK_FORMAT_R32_UINT)}}}});
  group.run([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    pipeline.push(commands, group.function<PFN_vkGetBufferDeviceAddress>(
                                "vkGetBufferDeviceAddressKHR")(group.device(), &info));
    vkCmdDispatch(commands, 1, 1, 1);
  });
  CHECK(placesRead(group) == (place.empty() ? Ids{} : Ids{place}));
}

TEST_CASE(
    "a device that the host holds back does not hold back the others, and its race is found") {
  const StreamCapture quiet;
  GroupOptions options = checked();
  // The validation layer expects a queue's batches to end in order.
  options.validate = false;
  Group group{2, options};
  const Buffer shared = makeBuffer(group, 4);
  VkSemaphore gate = group.makeSemaphore();
  VkSemaphore done = group.makeSemaphore();
  VkCommandBuffer write =
      group.record([&](VkCommandBuffer commands) { fill(commands, shared, 1); });
  group.start({.waits = {{gate, 1, 0}}, .commands = write, .deviceMask = 0b01});
  group.start({.commands = write, .deviceMask = 0b10, .signals = {{done, 1, 1}}});

  // What the host has waited for comes before what it then lets go.
  const bool hostWaits = GENERATE(true, false);
  if (hostWaits) REQUIRE(group.await(done, 1));
  group.signal(gate, 1);
  group.finish();
  CHECK(group.takeIds() == (hostWaits ? Ids{} : Ids{"Tandem-race"}));
}

TEST_CASE("a device that comes late to a command that outdates a write has still missed it") {
  const StreamCapture quiet;
  GroupOptions options = checked();
  // The validation layer expects a batch to end on all its devices at once.
  options.validate = false;
  Group group{3, options};
  const Buffer buffer = makeBuffer(group, 4, {.memory = {.deviceLocal = true}});
  const Buffer other = group.localBuffer(1);
  writeBuffer(group, buffer, Bytes(4, 1), 0b001);
  writeBuffer(group, buffer, Bytes(4, 2), 0b100);
  const Pipeline pipeline = makeComputePipeline(
      group, {.shader = "layout(binding = 0) buffer B { uint word; }; void main() { ++word; }",
              .bindings = {storageBuffer(buffer)}});
  VkCommandBuffer increment = group.record([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    vkCmdDispatch(commands, 1, 1, 1);
  });
  VkSemaphore gate = group.makeSemaphore();
  VkSemaphore done = group.makeSemaphore();
  group.start({.waits = {{gate, 1, 1}},
               .commands = increment,
               .deviceMask = 0b011,
               .signals = {{done, 1, 0}}});
  REQUIRE(group.await(done, 1));
  // With a later command, the checker takes device 0's write as done.
  group.start(
      {.commands = group.record([&](VkCommandBuffer commands) { fill(commands, other, 0); }),
       .deviceMask = 0b001,
       .signals = {{done, 2, 0}}});
  REQUIRE(group.await(done, 2));
  group.signal(gate, 1);
  group.finish();
  CHECK(group.takeIds() == Ids{"Tandem-missing-transfer", "Tandem-stale-read"});
}

}  // namespace
}  // namespace tandem::test
