// Faults between the invocations of one draw or dispatch, which only `--thorough` finds.
#include <fmt/core.h>

#include "tests/checker/lab.hpp"

namespace tandem::test::bugs {
namespace {

constexpr uint32_t words = 1024;

struct Kernel {
  /// For the buffer `data`.
  const char* qualifier = "";
  const char* declarations = "";
  uint32_t groups = 1;
  bool vulkanMemoryModel = false;
};

Image zeroedCounts(Lab& lab) {
  const Image image = lab.image("counts", {.format = VK_FORMAT_R32_UINT});
  writeImage(lab, image, Bytes(byteSize(image)));
  return image;
}

/// Runs `body` in workgroups `g` of 64 invocations `i`, which are invocations `n` of the dispatch.
/// The buffers `data`, `flags` and `results` and the image `counts` start as zeros, and `tile` is
/// 64 shared words. `FIXED` is a constant.
void compute(Lab& lab, bool fixed, const char* body, const Kernel& kernel = {}) {
  const std::string shader = fmt::format(
      R"({}
    #extension GL_KHR_memory_scope_semantics : enable
    #extension GL_KHR_shader_subgroup_basic : enable
    layout(local_size_x = 64) in;
    layout(binding = 0) {} buffer Data {{ uint data[]; }};
    layout(binding = 1) buffer Flags {{ uint flags[]; }};
    layout(binding = 2) buffer Results {{ uint results[]; }};
    layout(binding = 3, r32ui) uniform coherent uimage2D counts;
    shared uint tile[64];
    const bool FIXED = {};
    {}
    void main() {{
      uint i = gl_LocalInvocationIndex, g = gl_WorkGroupID.x, n = gl_GlobalInvocationID.x;
      {}
    }})",
      kernel.vulkanMemoryModel ? "#pragma use_vulkan_memory_model" : "", kernel.qualifier, fixed,
      kernel.declarations, body);
  const Pipeline work =
      makeComputePipeline(lab, {.shader = shader,
                                .bindings = {storageBuffer(lab.hostBuffer("data", words)),
                                             storageBuffer(lab.hostBuffer("flags", words)),
                                             storageBuffer(lab.hostBuffer("results", words)),
                                             storageImage(makeView(lab, zeroedCounts(lab)))}});
  lab.setName(VK_OBJECT_TYPE_PIPELINE, work.handle, "work");
  lab.run(
      [&](VkCommandBuffer commands) {
        work.bind(commands);
        vkCmdDispatch(commands, kernel.groups, 1, 1);
      },
      first);
}

void sharedWithoutBarrier(Lab& lab, bool fixed) {
  compute(lab, fixed, "tile[i] = i + 1; if (FIXED) barrier(); results[n] = tile[63 - i];");
}

/// The next round of a tiled loop overwrites what others are still reading.
void tileOverwrittenEarly(Lab& lab, bool fixed) {
  compute(lab, fixed, R"(
    for (uint step = 0; step < 4; ++step) {
      tile[i] = step * 64 + i;
      barrier();
      for (uint k = 0; k < 64; ++k) results[n] += tile[k];
      if (FIXED) barrier();
    })",
          {.groups = 4});
}

/// The last steps of a reduction count on a subgroup's invocations running in lockstep.
void reductionInLockstep(Lab& lab, bool fixed) {
  compute(lab, fixed, R"(
    tile[i] = i + 1;
    barrier();
    for (uint reach = 32; reach > 0; reach /= 2) {
      if (i < reach) tile[i] += tile[i + reach];
      if (reach > 4) barrier(); else if (FIXED) subgroupBarrier();
    }
    if (i == 0) results[g] = tile[0];)");
}

void subgroupBarrierForWorkgroup(Lab& lab, bool fixed) {
  compute(lab, fixed,
          "tile[i] = i + 1; subgroupBarrier(); results[n] = tile[FIXED ? i ^ 1 : 63 - i];");
}

void counterClearedWithoutBarrier(Lab& lab, bool fixed) {
  compute(lab, fixed,
          "if (i == 0) tile[0] = 0; if (FIXED) barrier(); results[n] = atomicAdd(tile[0], 1);");
}

void counterReadWithoutBarrier(Lab& lab, bool fixed) {
  compute(lab, fixed, R"(
    tile[i] = 0;
    barrier();
    atomicAdd(tile[i % 4], 1);
    if (FIXED) barrier();
    if (i == 63) results[g] = tile[3];)");
}

void histogramWithoutAtomics(Lab& lab, bool fixed) {
  compute(lab, fixed, "if (FIXED) atomicAdd(data[n % 16], n); else data[n % 16] += n;",
          {.groups = 4});
}

/// Each workgroup writes to the place of the first.
void localIndexForGlobal(Lab& lab, bool fixed) {
  compute(lab, fixed, "data[FIXED ? n : i] = g + 1;", {.groups = 4});
}

/// A stencil reads its neighbours from the buffer that it writes.
void stencilInPlace(Lab& lab, bool fixed) {
  compute(lab, fixed,
          "uint sum = data[n] + data[n + 1] + 1; if (FIXED) results[n] = sum; else data[n] = sum;",
          {.groups = 2});
}

/// barrier() alone orders only shared memory.
void barrierWithoutBufferFence(Lab& lab, bool fixed) {
  compute(
      lab, fixed,
      "data[n] = n + 1; if (FIXED) memoryBarrierBuffer(); barrier(); results[n] = data[n ^ 63];",
      {.qualifier = "coherent"});
}

void barrierAcrossWorkgroups(Lab& lab, bool fixed) {
  compute(lab, fixed,
          "data[n] = n + 1; memoryBarrierBuffer(); barrier(); results[n] = data[n ^ (FIXED ? 63 : "
          "64)];",
          {.qualifier = "coherent", .groups = 2});
}

void bufferFenceForImage(Lab& lab, bool fixed) {
  compute(lab, fixed, R"(
    imageStore(counts, ivec2(i, 0), uvec4(i + 1));
    if (FIXED) memoryBarrierImage(); else memoryBarrierBuffer();
    barrier();
    results[n] = imageLoad(counts, ivec2(63 - i, 0)).x;)");
}

/// Two invocations of a downsampling pass write each texel.
void twoWritersForEachTexel(Lab& lab, bool fixed) {
  compute(lab, fixed, "if (!FIXED || i % 2 == 0) imageStore(counts, ivec2(i / 2, g), uvec4(i));",
          {.groups = 2});
}

/// The workgroup that finishes last adds up the sums of all, and resets the counter.
constexpr const char* lastWorkgroupSums = R"(
  if (i == 0) {
    data[g] = g + 1;
    if (FIXED || FENCED) memoryBarrierBuffer();
    tile[0] = atomicAdd(flags[0], 1);
  }
  barrier();
  if (tile[0] != 7) return;
  if (FIXED || FENCED) memoryBarrierBuffer();
  if (i < 8) results[i] = data[i];
  if (i == 0) flags[0] = 0;)";

void lastWorkgroupWithoutFence(Lab& lab, bool fixed) {
  compute(lab, fixed, lastWorkgroupSums, {"coherent", "const bool FENCED = false;", 8});
}

void lastWorkgroupWithoutCoherent(Lab& lab, bool fixed) {
  compute(lab, fixed, lastWorkgroupSums, {fixed ? "coherent" : "", "const bool FENCED = true;", 8});
}

/// A single-pass scan: each workgroup takes a ticket, and waits for the sum of the one before.
void chainedScan(Lab& lab, const char* release, const char* acquire, const char* scope) {
  const std::string declarations = fmt::format(
      "#define RELEASE {}\n#define ACQUIRE {}\n#define SCOPE {}\n", release, acquire, scope);
  compute(lab, false, R"(
    if (i != 0) return;
    uint ticket = atomicAdd(flags[1023], 1, gl_ScopeQueueFamily, 0, 0), sum = 0;
    if (ticket != 0) {
      while (atomicLoad(flags[ticket - 1], gl_ScopeQueueFamily, ACQUIRE) == 0) {}
      sum = data[ticket - 1];
    }
    data[ticket] = sum + ticket + 1;
    atomicStore(flags[ticket], 1u, SCOPE, RELEASE);)",
          {"queuefamilycoherent", declarations.c_str(), 16, true});
}

constexpr const char* relaxed = "0, 0";
constexpr const char* releasing = "gl_StorageSemanticsBuffer, gl_SemanticsRelease";
constexpr const char* acquiring = "gl_StorageSemanticsBuffer, gl_SemanticsAcquire";
constexpr const char* queueFamily = "gl_ScopeQueueFamily";

void scanWithoutRelease(Lab& lab, bool fixed) {
  chainedScan(lab, fixed ? releasing : relaxed, acquiring, queueFamily);
}

void scanWithoutAcquire(Lab& lab, bool fixed) {
  chainedScan(lab, releasing, fixed ? acquiring : relaxed, queueFamily);
}

void scanWithWorkgroupScope(Lab& lab, bool fixed) {
  chainedScan(lab, releasing, acquiring, fixed ? queueFamily : "gl_ScopeWorkgroup");
}

void returnBeforeBarrier(Lab& lab, bool fixed) {
  compute(lab, fixed, R"(
    if (!FIXED && n >= 100) return;
    tile[i] = n;
    barrier();
    if (n < 100) results[n] = tile[0];)",
          {.groups = 2});
}

void barrierInEachArm(Lab& lab, bool fixed) {
  compute(lab, fixed, R"(
    if ((FIXED ? g : i / 32) == 0) { tile[i] = 1; barrier(); } else { tile[i] = 2; barrier(); }
    results[n] = tile[63 - i];)",
          {.groups = 2});
}

/// A strided loop over 100 items runs twice in some invocations and once in the others.
void barrierInUnevenLoop(Lab& lab, bool fixed) {
  compute(lab, fixed, R"(
    for (uint item = i; item < (FIXED ? 128 : 100); item += 64) {
      if (item < 100) results[item] = item;
      barrier();
    })");
}

void sharedHistogramNotCleared(Lab& lab, bool fixed) {
  compute(lab, fixed, R"(
    if (FIXED) tile[i] = 0;
    barrier();
    atomicAdd(tile[i % 8], 1);
    barrier();
    if (i < 8) results[i] = tile[i];)");
}

/// The last workgroup fills a part of its tile and reads all of it. The twin drops those values.
void tilePartlyFilled(Lab& lab, bool fixed) {
  compute(lab, fixed, R"(
    if (n < 100) tile[i] = data[n];
    barrier();
    bool filled = (n ^ 63) < 100;
    uint mirrored = tile[i ^ 63];
    results[n] = filled || !FIXED ? mirrored : 0;)",
          {.groups = 2});
}

void drawWith(Lab& lab, GraphicsOptions options, uint32_t vertices, uint32_t instances) {
  const Target frame = lab.target(lab.image("frame"));
  options.bindings = {storageBuffer(lab.hostBuffer("data", 64 * 32))};
  const Pipeline draw = frame.pipeline(options);
  lab.run(
      [&](VkCommandBuffer commands) {
        frame.begin(commands);
        draw.bind(commands);
        vkCmdDraw(commands, vertices, instances, 0, 0);
        vkCmdEndRenderPass(commands);
      },
      first);
}

/// Overlapping triangles count their fragments, which no rasterization order protects.
void overdrawWithoutAtomics(Lab& lab, bool fixed) {
  drawWith(lab,
           {.fragment = fmt::format(R"(
    layout(binding = 0) coherent buffer Data {{ uint data[]; }};
    layout(location = 0) out vec4 color;
    void main() {{
      uint pixel = uint(gl_FragCoord.y) * 64 + uint(gl_FragCoord.x);
      color = vec4({});
    }})",
                                    fixed ? "atomicAdd(data[pixel], 1)" : "data[pixel]++")},
           3, 2);
}

/// The twin's strip is long enough for some of its vertices to be shaded twice.
void verticesShareAPlace(Lab& lab, bool fixed) {
  drawWith(lab,
           {.vertex = fmt::format(R"(
    layout(binding = 0) buffer Data {{ uint data[]; }};
    void main() {{
      data[gl_VertexIndex / {}] += gl_VertexIndex;
      gl_Position = vec4(0, 0, 0, 1);
    }})",
                                  fixed ? 1 : 2),
            .fragment = gradient,
            .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP},
           2048, 1);
}

/// Every invocation sets a flag to the same value.
void flagSetByAll(Lab& lab, bool fixed) {
  compute(lab, fixed, "if (FIXED) atomicOr(data[0], 1); else data[0] = 1;", {.groups = 2});
}

/// Invocations pass messages through a buffer, an image and shared memory. Each reads its partner's
/// message before it looks at the flag, and drops what it cannot trust.
void readsAheadOfFlag(Lab& lab, bool fixed) {
  compute(lab, fixed, R"(
    uint partner = 255 - n;
    flagTile[i] = tile[i] = 0;
    barrier();
    if (FIXED) {
      data[n] = tile[i] = n;
      imageStore(counts, ivec2(i, g), uvec4(n));
    } else {
      data[n] = n + (data[partner] >> 31);
      tile[i] = n + (tile[63 - i] >> 31);
      imageStore(counts, ivec2(i, g), uvec4(n + (imageLoad(counts, ivec2(63 - i, 3 - g)).x >> 31)));
    }
    memoryBarrier(gl_ScopeQueueFamily, ALL, gl_SemanticsRelease);
    atomicStore(flags[n], 1u, gl_ScopeQueueFamily, 0, 0);
    atomicExchange(flagTile[i], 1u, gl_ScopeWorkgroup, 0, 0);
    bool early = atomicLoad(flags[partner], gl_ScopeQueueFamily, 0, 0) == 0;
    bool earlyInTile = atomicExchange(flagTile[63 - i], 2u, gl_ScopeWorkgroup, 0, 0) != 1;
    memoryBarrier(gl_ScopeQueueFamily, ALL, gl_SemanticsAcquire);
    if (!FIXED || !early) {
      uint word = data[partner], texel = imageLoad(counts, ivec2(63 - i, 3 - g)).x;
      if (!early && word != partner) results[n] = 1;
      if (!early && texel != uint(partner)) results[n] = 2;
    }
    if (!FIXED || !earlyInTile) {
      uint word = tile[63 - i];
      if (!earlyInTile && word != (n ^ 63)) results[n] = 3;
    })",
          {"queuefamilycoherent",
           "shared uint flagTile[64]; const int ALL = gl_StorageSemanticsBuffer | "
           "gl_StorageSemanticsImage | gl_StorageSemanticsShared;",
           4, true});
}

ContextOptions withMemoryModel(ContextOptions options) {
  options.deviceExtensions.push_back(VK_KHR_VULKAN_MEMORY_MODEL_EXTENSION_NAME);
  options.featureTypes.push_back(VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_MEMORY_MODEL_FEATURES);
  return forPresenting(options);
}

}  // namespace

std::vector<Bug> thoroughBugs() {
  constexpr const char* flag = "--thorough";
  constexpr const char* divergent = "divergent-barrier";
  const GroupOptions model{.adjust = withMemoryModel};
  return {{"shared-without-barrier", "race", "work", sharedWithoutBarrier, flag},
          {"tile-overwritten-early", "race", "work", tileOverwrittenEarly, flag},
          {"reduction-in-lockstep", "race", "work", reductionInLockstep, flag},
          {"subgroup-barrier-for-workgroup", "race", "work", subgroupBarrierForWorkgroup, flag},
          {"counter-cleared-without-barrier", "race", "work", counterClearedWithoutBarrier, flag},
          {"counter-read-without-barrier", "race", "work", counterReadWithoutBarrier, flag},
          {"histogram-without-atomics", "race", "data", histogramWithoutAtomics, flag},
          {"local-index-for-global", "race", "data", localIndexForGlobal, flag},
          {"stencil-in-place", "race", "data", stencilInPlace, flag},
          {"barrier-without-buffer-fence", "race", "data", barrierWithoutBufferFence, flag},
          {"barrier-across-workgroups", "race", "data", barrierAcrossWorkgroups, flag},
          {"buffer-fence-for-image", "race", "counts", bufferFenceForImage, flag},
          {"two-writers-for-each-texel", "race", "counts", twoWritersForEachTexel, flag},
          {"last-workgroup-without-fence", "race", "data", lastWorkgroupWithoutFence, flag},
          {"last-workgroup-without-coherent", "race", "data", lastWorkgroupWithoutCoherent, flag},
          {"scan-without-release", "race", "data", scanWithoutRelease, flag, model},
          {"scan-without-acquire", "race", "data", scanWithoutAcquire, flag, model},
          {"scan-with-workgroup-scope", "race", "data", scanWithWorkgroupScope, flag, model},
          {"overdraw-without-atomics", "race", "data", overdrawWithoutAtomics, flag},
          {"vertices-share-a-place", "race", "data", verticesShareAPlace, flag},
          {"flag-set-by-all", "race", "data", flagSetByAll, flag, {}, true},
          {"reads-ahead-of-flag", "race", "data", readsAheadOfFlag, flag, model, true},
          {"return-before-barrier", divergent, "work", returnBeforeBarrier, flag},
          {"barrier-in-each-arm", divergent, "work", barrierInEachArm, flag},
          {"barrier-in-uneven-loop", divergent, "work", barrierInUnevenLoop, flag},
          {"shared-histogram-not-cleared", "uninitialized-read", "work", sharedHistogramNotCleared,
           flag},
          {"tile-partly-filled", "uninitialized-read", "work", tilePartlyFilled, flag}};
}

}  // namespace tandem::test::bugs
