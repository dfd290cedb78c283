// Faults of one invocation: indices out of bounds, and descriptors that lead nowhere.
#include <fmt/core.h>

#include "tests/checker/lab.hpp"

namespace tandem::test::bugs {
namespace {

constexpr const char* results = "layout(binding = 0) buffer Results { uint results[]; };";

/// Binding 0 is 64 words of results, and `more` follow it.
Pipeline makeWork(Lab& lab, const std::string& shader, std::vector<Binding> more = {}) {
  more.insert(more.begin(), storageBuffer(lab.hostBuffer("results")));
  const Pipeline made = makeComputePipeline(lab, {.shader = results + shader, .bindings = more});
  lab.setName(VK_OBJECT_TYPE_PIPELINE, made.handle, "work");
  return made;
}

void runOnce(Lab& lab, const Pipeline& work, uint32_t groups = 1) {
  lab.run(
      [&](VkCommandBuffer commands) {
        work.bind(commands);
        vkCmdDispatch(commands, groups, 1, 1);
      },
      first);
}

/// Runs `body` in one workgroup of 64 invocations `i`.
void compute(Lab& lab, const std::string& declarations, const std::string& body,
             const std::vector<Binding>& more = {}) {
  runOnce(lab, makeWork(lab,
                        fmt::format("layout(local_size_x = 64) in; {} void main() {{ int i = "
                                    "int(gl_LocalInvocationIndex); {} }}",
                                    declarations, body),
                        more));
}

Image clearedImage(Lab& lab, const char* name, const ImageOptions& options = {}) {
  const Image image = lab.image(name, options);
  lab.run([&](VkCommandBuffer commands) {
    const VkClearColorValue black{};
    const VkImageSubresourceRange range = image.wholeRange();
    vkCmdClearColorImage(commands, image.handle, VK_IMAGE_LAYOUT_GENERAL, &black, 1, &range);
  });
  return image;
}

/// A filter reaches for the right neighbour of the last column.
void fetchBeyondEdge(Lab& lab, bool fixed) {
  compute(lab, "layout(binding = 1) uniform sampler2D scene;",
          fmt::format("results[i] = uint(texelFetch(scene, ivec2({}, 0), 0).x);",
                      fixed ? "min(i + 1, 63)" : "i + 1"),
          {lab.texture(clearedImage(lab, "scene"))});
}

/// The coordinates of level 0 are used for level 1.
void fetchInSmallerLevel(Lab& lab, bool fixed) {
  compute(lab, "layout(binding = 1) uniform sampler2D depths;",
          fmt::format("results[i] = uint(texelFetch(depths, ivec2(i{}, 0), 1).x);",
                      fixed ? " / 2" : ""),
          {lab.texture(clearedImage(lab, "depth pyramid", {.levels = 2}))});
}

/// The number of levels is taken for the last one.
void fetchBeyondLastLevel(Lab& lab, bool fixed) {
  compute(
      lab, "layout(binding = 1) uniform sampler2D light;",
      fmt::format("results[i] = uint(texelFetch(light, ivec2(0), textureQueryLevels(light){}).x);",
                  fixed ? " - 1" : ""),
      {lab.texture(clearedImage(lab, "luminance", {.levels = 3}))});
}

/// Workgroups round the size of an image up, and nothing stops the invocations beyond it.
void storeBeyondEdge(Lab& lab, bool fixed) {
  compute(lab, "layout(binding = 1, rgba8) uniform writeonly image2D frame;",
          fmt::format("if ({}) imageStore(frame, ivec2(0, i), vec4(1));",
                      fixed ? "i < imageSize(frame).y" : "true"),
          {storageImage(makeView(lab, lab.image("frame")))});
}

void loadBeyondLastLayer(Lab& lab, bool fixed) {
  compute(
      lab, "layout(binding = 1, rgba8) uniform readonly image2DArray cascades;",
      fmt::format("results[i] = uint(imageLoad(cascades, ivec3(0, 0, i % {})).x);", fixed ? 3 : 4),
      {storageImage(makeView(lab, clearedImage(lab, "cascades", {.layers = 3})))});
}

/// A particle left of the screen is counted in column -1.
void atomicBeyondEdge(Lab& lab, bool fixed) {
  compute(
      lab, "layout(binding = 1, r32ui) uniform uimage2D density;",
      fmt::format("imageAtomicAdd(density, ivec2({}, 0), 1u);", fixed ? "max(i - 1, 0)" : "i - 1"),
      {storageImage(makeView(lab, clearedImage(lab, "density", {.format = VK_FORMAT_R32_UINT})))});
}

Binding texelBuffer(VkBufferView view) {
  return {.type = VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER, .texelBuffers = {view}};
}

/// The view's range is given in texels, not in bytes.
void texelBufferTooShort(Lab& lab, bool fixed) {
  compute(lab, "layout(binding = 1) uniform usamplerBuffer weights;",
          "results[i] = texelFetch(weights, i).x;",
          {texelBuffer(makeBufferView(lab, lab.hostBuffer("weights"), VK_FORMAT_R32_UINT, 0,
                                      fixed ? 256 : 64))});
}

/// The twin draws one column, whose helper invocations fetch beyond the edge and do not count.
void fragmentFetchesBeyondEdge(Lab& lab, bool fixed) {
  const Target frame = lab.target(lab.image("frame"));
  const Pipeline draw = frame.pipeline({.fragment = R"(
    layout(binding = 0) uniform sampler2D scene;
    layout(location = 0) out vec4 color;
    void main() { color = dFdx(texelFetch(scene, ivec2(gl_FragCoord.xy) + ivec2(1, 0), 0)); })",
                                        .bindings = {lab.texture(clearedImage(lab, "scene"))}});
  lab.run(
      [&](VkCommandBuffer commands) {
        frame.begin(commands);
        const VkRect2D columns{{62, 0}, {fixed ? 1U : 2U, 32}};
        vkCmdSetScissor(commands, 0, 1, &columns);
        draw.bind(commands);
        vkCmdDraw(commands, 3, 1, 0, 0);
        vkCmdEndRenderPass(commands);
      },
      first);
}

void loopPastLocalArray(Lab& lab, bool fixed) {
  compute(lab, "",
          fmt::format("uint taps[8]; for (int k = 0; k {} 8; ++k) taps[k] = k * i;"
                      "results[i] = taps[i % 8];",
                      fixed ? "<" : "<="));
}

/// A traversal's stack is too shallow for some invocations.
void privateStackOverflows(Lab& lab, bool fixed) {
  compute(lab, "uint stack[16]; int top = 0; void push(uint node) { stack[top++] = node; }",
          fmt::format("for (int k = 0; k <= i / {}; ++k) push(k); results[i] = stack[top - 1];",
                      fixed ? 4 : 3));
}

void fourthComponentOfThree(Lab& lab, bool fixed) {
  compute(lab, "",
          fmt::format("uvec3 axes = uvec3(i, 2, 3); results[i] = axes[i % {}];", fixed ? 3 : 4));
}

/// The first invocation reads its left neighbour too.
void sharedReadBeforeStart(Lab& lab, bool fixed) {
  compute(lab, "shared uint row[64];",
          fmt::format("row[i] = i; barrier(); if ({}) results[i] = row[i - 1];",
                      fixed ? "i > 0" : "true"));
}

/// The index stays within the variable, but runs into its next row.
void sharedColumnBeyondRow(Lab& lab, bool fixed) {
  compute(lab, "shared uint tile[8][8];",
          fmt::format("tile[i / 8][i % 8] = i; barrier(); results[i] = tile[0][i % {}];",
                      fixed ? 8 : 9));
}

/// A material has the index of a texture that is not in the array.
void textureIndexBeyondArray(Lab& lab, bool fixed) {
  Binding textures = lab.texture(clearedImage(lab, "albedo"));
  textures.images.resize(2, textures.images[0]);
  runOnce(lab,
          makeWork(lab, R"(layout(binding = 1) uniform sampler2D textures[2];
            void main() {
              uint material = gl_WorkGroupID.x;
              results[material] = uint(textureLod(textures[material], vec2(0), 0).x);
            })",
                   {textures}),
          fixed ? 2 : 3);
}

void bufferIndexBeyondArray(Lab& lab, bool fixed) {
  Binding meshes = storageBuffer(lab.hostBuffer("mesh"));
  meshes.buffers.resize(4, meshes.buffers[0]);
  runOnce(lab,
          makeWork(lab, R"(layout(binding = 1) buffer Mesh { uint count; } meshes[4];
            void main() { results[gl_WorkGroupID.x] = meshes[gl_WorkGroupID.x].count; })",
                   {meshes}),
          fixed ? 4 : 5);
}

/// A set of the pipeline's layout, with the first `count` bindings copied from the pipeline's own.
VkDescriptorSet partlyWrittenSet(Lab& lab, const Pipeline& work, VkDescriptorType secondType,
                                 uint32_t count) {
  const VkDescriptorPoolSize sizes[] = {{VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1}, {secondType, 1}};
  const VkDescriptorPoolCreateInfo poolInfo{.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
                                            .maxSets = 1,
                                            .poolSizeCount = 2,
                                            .pPoolSizes = sizes};
  const VkDescriptorSetAllocateInfo info{
      .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
      .descriptorPool = lab.create(vkCreateDescriptorPool, vkDestroyDescriptorPool, poolInfo),
      .descriptorSetCount = 1,
      .pSetLayouts = &work.descriptors.setLayout};
  VkDescriptorSet set = VK_NULL_HANDLE;
  require(vkAllocateDescriptorSets(lab.device(), &info, &set));
  for (uint32_t binding = 0; binding < count; ++binding) {
    const VkCopyDescriptorSet copy{VK_STRUCTURE_TYPE_COPY_DESCRIPTOR_SET,
                                   nullptr,
                                   work.descriptors.set,
                                   binding,
                                   0,
                                   set,
                                   binding,
                                   0,
                                   1};
    vkUpdateDescriptorSets(lab.device(), 0, nullptr, 1, &copy);
  }
  return set;
}

/// Binding 1 is added to a shader, and not to the code that fills its set. The twin's one workgroup
/// does not use it, as if it were partially bound.
void runUnwritten(Lab& lab, bool fixed, const char* declaration, const char* use,
                  const Binding& binding) {
  Pipeline work =
      makeWork(lab,
               fmt::format("{} void main() {{ if (gl_WorkGroupID.x == 1) results[0] = {}; }}",
                           declaration, use),
               {binding});
  work.descriptors.set = partlyWrittenSet(lab, work, binding.type, 1);
  runOnce(lab, work, fixed ? 1 : 2);
}

void unwrittenBuffer(Lab& lab, bool fixed) {
  runUnwritten(lab, fixed, "layout(binding = 1) uniform Options { uint scale; };", "scale",
               uniformBuffer(lab.hostBuffer("options")));
}

void unwrittenTexture(Lab& lab, bool fixed) {
  runUnwritten(lab, fixed, "layout(binding = 1) uniform sampler2D noise;",
               "uint(textureLod(noise, vec2(0), 0).x)", lab.texture(clearedImage(lab, "noise")));
}

void sizeOfUnwrittenImage(Lab& lab, bool fixed) {
  runUnwritten(
      lab, fixed, "layout(binding = 1, r32ui) uniform uimage2D counts;",
      "imageSize(counts).x + imageAtomicAdd(counts, ivec2(0), 1u)",
      storageImage(makeView(lab, clearedImage(lab, "counts", {.format = VK_FORMAT_R32_UINT}))));
}

void setNotBound(Lab& lab, bool fixed) {
  const Pipeline work = makeWork(lab, "void main() { results[0] = 1; }");
  lab.run(
      [&](VkCommandBuffer commands) {
        vkCmdBindPipeline(commands, work.point, work.handle);
        if (fixed) work.descriptors.bind(commands, work.point);
        vkCmdDispatch(commands, 1, 1, 1);
      },
      first);
}

/// Runs a shader that uses binding 1, and calls `destroy` too early or else afterwards.
void runAndDestroy(Lab& lab, bool fixed, const char* declaration, const char* use,
                   const Binding& binding, const std::function<void()>& destroy) {
  const Pipeline work = makeWork(
      lab, fmt::format("{} void main() {{ results[0] = {}; }}", declaration, use), {binding});
  if (!fixed) destroy();
  // A new object may take the place of the old.
  lab.hostBuffer("successor");
  runOnce(lab, work);
  if (fixed) destroy();
}

/// A buffer that the caller destroys, and not the lab.
VkBuffer looseBuffer(Lab& lab, VkDeviceMemory memory) {
  const VkBufferCreateInfo info{
      .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
      .size = 256,
      .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT};
  VkBuffer buffer = VK_NULL_HANDLE;
  require(vkCreateBuffer(lab.device(), &info, nullptr, &buffer));
  require(vkBindBufferMemory(lab.device(), buffer, memory, 0));
  return buffer;
}

/// A buffer has been replaced by a larger one, and the set still has the old.
void destroyedBuffer(Lab& lab, bool fixed) {
  VkBuffer lights = looseBuffer(lab, lab.hostBuffer("heap").memory);
  runAndDestroy(lab, fixed, "layout(binding = 1) buffer Lights { uint count; };", "count",
                {.buffers = {{lights, 0, VK_WHOLE_SIZE}}},
                [&] { vkDestroyBuffer(lab.device(), lights, nullptr); });
}

void memoryOfBufferFreed(Lab& lab, bool fixed) {
  const VkMemoryAllocateInfo info{.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
                                  .allocationSize = 256};
  VkDeviceMemory memory = VK_NULL_HANDLE;
  require(vkAllocateMemory(lab.device(), &info, nullptr, &memory));
  VkBuffer scratch = looseBuffer(lab, memory);
  runAndDestroy(lab, fixed, "layout(binding = 1) buffer Scratch { uint word; };", "word = 1",
                {.buffers = {{scratch, 0, VK_WHOLE_SIZE}}},
                [&] { vkFreeMemory(lab.device(), memory, nullptr); });
  vkDestroyBuffer(lab.device(), scratch, nullptr);
}

/// The view is still there, but not the buffer behind it.
void bufferOfViewDestroyed(Lab& lab, bool fixed) {
  Buffer weights = lab.hostBuffer("heap");
  weights.handle = looseBuffer(lab, weights.memory);
  runAndDestroy(lab, fixed, "layout(binding = 1) uniform usamplerBuffer weights;",
                "texelFetch(weights, 0).x",
                texelBuffer(makeBufferView(lab, weights, VK_FORMAT_R32_UINT)),
                [&] { vkDestroyBuffer(lab.device(), weights.handle, nullptr); });
}

constexpr const char* sceneDeclaration = "layout(binding = 1) uniform sampler2D scene;";
constexpr const char* sceneSample = "uint(textureLod(scene, vec2(0), 0).x)";

void destroyedView(Lab& lab, bool fixed) {
  const Image image = clearedImage(lab, "scene");
  const VkImageViewCreateInfo info{.sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
                                   .image = image.handle,
                                   .viewType = VK_IMAGE_VIEW_TYPE_2D,
                                   .format = frameFormat,
                                   .subresourceRange = image.wholeRange()};
  VkImageView view = VK_NULL_HANDLE;
  require(vkCreateImageView(lab.device(), &info, nullptr, &view));
  runAndDestroy(lab, fixed, sceneDeclaration, sceneSample, sampledImage(view, makeSampler(lab)),
                [&] { vkDestroyImageView(lab.device(), view, nullptr); });
}

void destroyedSampler(Lab& lab, bool fixed) {
  const VkSamplerCreateInfo info{.sType = VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO};
  VkSampler sampler = VK_NULL_HANDLE;
  require(vkCreateSampler(lab.device(), &info, nullptr, &sampler));
  runAndDestroy(lab, fixed, sceneDeclaration, sceneSample,
                sampledImage(makeView(lab, clearedImage(lab, "scene")), sampler),
                [&] { vkDestroySampler(lab.device(), sampler, nullptr); });
}

ContextOptions withRobustImages(ContextOptions options) {
  options.deviceExtensions.push_back(VK_EXT_ROBUSTNESS_2_EXTENSION_NAME);
  static VkPhysicalDeviceRobustness2FeaturesEXT features;
  features = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ROBUSTNESS_2_FEATURES_EXT,
              .pNext = options.features,
              .robustImageAccess2 = VK_TRUE,
              .nullDescriptor = VK_TRUE};
  options.features = &features;
  return forPresenting(options);
}

/// Robust images and null descriptors are on, which leaves the bounds of buffers undefined.
void onlyImagesAreRobust(Lab& lab, bool fixed) {
  storeBeyondEdge(lab, false);
  compute(lab,
          "layout(binding = 1) buffer Absent { uint absent[]; };"
          "layout(binding = 2) uniform sampler2D missing;",
          fmt::format("results[i + {}] = absent[i] + uint(texelFetch(missing, ivec2(i), 0).x);",
                      fixed ? 0 : 1),
          {{.buffers = {{VK_NULL_HANDLE, 0, VK_WHOLE_SIZE}}},
           sampledImage(VK_NULL_HANDLE, makeSampler(lab))});
}

}  // namespace

std::vector<Bug> shaderBugs() {
  constexpr const char* bounds = "out-of-bounds";
  const GroupOptions misuse{.validate = false};
  return {{"fetch-beyond-edge", bounds, "scene", fetchBeyondEdge},
          {"fetch-in-smaller-level", bounds, "depth pyramid", fetchInSmallerLevel},
          {"fetch-beyond-last-level", bounds, "luminance", fetchBeyondLastLevel},
          {"store-beyond-edge", bounds, "frame", storeBeyondEdge},
          {"load-beyond-last-layer", bounds, "cascades", loadBeyondLastLayer},
          {"atomic-beyond-edge", bounds, "density", atomicBeyondEdge},
          {"texel-buffer-too-short", bounds, "weights", texelBufferTooShort},
          {"fragment-fetches-beyond-edge", bounds, "scene", fragmentFetchesBeyondEdge},
          {"loop-past-local-array", bounds, "work", loopPastLocalArray},
          {"private-stack-overflows", bounds, "work", privateStackOverflows},
          {"fourth-component-of-three", bounds, "work", fourthComponentOfThree},
          {"shared-read-before-start", bounds, "work", sharedReadBeforeStart},
          {"shared-column-beyond-row", bounds, "work", sharedColumnBeyondRow},
          {"texture-index-beyond-array", bounds, "work", textureIndexBeyondArray},
          {"buffer-index-beyond-array", bounds, "work", bufferIndexBeyondArray},
          {"only-images-are-robust",
           bounds,
           "results",
           onlyImagesAreRobust,
           "",
           {.adjust = withRobustImages}},
          {"unwritten-buffer-descriptor", "descriptor", "work", unwrittenBuffer, "", misuse},
          {"unwritten-texture-descriptor", "descriptor", "work", unwrittenTexture, "", misuse},
          {"size-of-unwritten-image", "descriptor", "work", sizeOfUnwrittenImage, "", misuse},
          {"set-not-bound", "descriptor", "work", setNotBound, "", misuse},
          {"memory-of-buffer-freed", "descriptor", "work", memoryOfBufferFreed, "", misuse},
          {"destroyed-buffer", "descriptor", "work", destroyedBuffer, "", misuse},
          {"buffer-of-view-destroyed", "descriptor", "work", bufferOfViewDestroyed, "", misuse},
          {"destroyed-view", "descriptor", "work", destroyedView, "", misuse},
          {"destroyed-sampler", "descriptor", "work", destroyedSampler, "", misuse}};
}

}  // namespace tandem::test::bugs
