// Workgroups, shared memory, barriers, atomics and subgroups.
#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "tests/api/scene.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

using Words = std::vector<uint32_t>;

/// Runs a shader, whose workgroup size is given here, on a buffer called `words`.
Words runOnWords(Context& context, const std::string& shader, const Words& words, VkExtent3D size,
                 VkExtent3D groups = {1, 1, 1}) {
  const Buffer buffer = upload(context, words);
  dispatch(context,
           {.shader = R"(
              #extension GL_KHR_shader_subgroup_vote : enable
              #extension GL_KHR_shader_subgroup_ballot : enable
              #extension GL_KHR_shader_subgroup_arithmetic : enable
              #extension GL_KHR_shader_subgroup_shuffle : enable
              #extension GL_KHR_shader_subgroup_shuffle_relative : enable
              #extension GL_KHR_shader_subgroup_clustered : enable
              #extension GL_KHR_shader_subgroup_quad : enable
              layout(local_size_x_id = 0, local_size_y_id = 1, local_size_z_id = 2) in;
              layout(binding = 0) coherent buffer B { uint words[]; };)" +
                      shader,
            .bindings = {storageBuffer(buffer)},
            .constants = {size.width, size.height, size.depth}},
           groups);
  return readBuffer(context, buffer);
}

uint32_t volume(VkExtent3D size) { return size.width * size.height * size.depth; }

TEST_CASE("each invocation of an odd-sized workgroup runs once, with its own ids", "[shader]") {
  Context context;
  const VkExtent3D groups{3, 2, 2};
  for (const VkExtent3D size :
       {VkExtent3D{1, 1, 1}, {7, 1, 1}, {3, 5, 2}, {8, 8, 1}, {1, 17, 3}, {16, 2, 4}}) {
    Words expected;
    for (uint32_t group = 0; group < volume(groups); ++group)
      for (uint32_t index = 0; index < volume(size); ++index) {
        const uint32_t x = index % size.width;
        const uint32_t y = index / size.width % size.height;
        const uint32_t z = index / size.width / size.height;
        expected.push_back(1 + x + 100 * y + 10000 * z);
        expected.push_back(group % 3 * size.width + x + 100 * (group / 3 % 2 * size.height + y) +
                           10000 * (group / 6 * size.depth + z));
      }
    CAPTURE(size.width, size.height);
    CHECK(differences(runOnWords(context, R"(
      uint digits(uvec3 v) { return v.x + 100 * v.y + 10000 * v.z; }
      void main() {
        uvec3 size = gl_WorkGroupSize, id = gl_WorkGroupID, count = gl_NumWorkGroups;
        uint group = (id.z * count.y + id.y) * count.x + id.x;
        uint slot = 2 * (group * size.x * size.y * size.z + gl_LocalInvocationIndex);
        atomicAdd(words[slot], 1 + digits(gl_LocalInvocationID));
        words[slot + 1] = digits(gl_GlobalInvocationID);
      })",
                                 Words(expected.size()), size, groups),
                      expected) == "");
  }
}

TEST_CASE("barriers in loops, branches and functions order shared memory", "[shader]") {
  Context context;
  for (const uint32_t size : {5U, 37U, 256U, context.limits().maxComputeWorkGroupInvocations}) {
    const Words input = Random{size}.integers(size_t{size} * 9);
    Words expected = input;
    for (size_t group = 0; group < 9; ++group) {
      const auto first = expected.begin() + static_cast<ptrdiff_t>(group * size);
      for (size_t round = 0; round < group % 3; ++round)
        std::partial_sum(first, first + size, first);
      if (group % 2 == 1) std::reverse(first, first + size);
    }
    for (size_t index = 0; index < input.size(); ++index) expected[index] += input[index] % 4 * 3;
    CAPTURE(size);
    CHECK(differences(runOnWords(context, R"(
      const uint size = gl_WorkGroupSize.x;
      shared uint sums[size];
      void scan(uint me) {
        for (uint step = 1; step < size; step *= 2) {
          uint earlier = me >= step ? sums[me - step] : 0;
          barrier();
          sums[me] += earlier;
          barrier();
        }
      }
      void main() {
        uint me = gl_LocalInvocationID.x, own = words[gl_GlobalInvocationID.x];
        // These have to outlive the barriers.
        uint kept[4] = uint[](0, 0, 0, 0);
        for (uint i = 0; i <= own % 4; ++i) kept[i] = 3 * i;
        sums[me] = own;
        barrier();
        for (uint round = 0; round < gl_WorkGroupID.x % 3; ++round) scan(me);
        uint result = sums[me];
        if (gl_WorkGroupID.x % 2 == 1) {
          barrier();
          sums[size - 1 - me] = result;
          barrier();
          result = sums[me];
        }
        words[gl_GlobalInvocationID.x] = result + kept[own % 4];
      })",
                                 input, {size, 1, 1}, {9, 1, 1}),
                      expected) == "");
  }
}

TEST_CASE("a loop with a barrier may end on a value in shared memory", "[shader]") {
  Context context;
  Words words = Random{1}.integers(50);
  const Words sorted = runOnWords(context, R"(
    shared bool changed;
    void main() {
      uint me = gl_LocalInvocationID.x;
      while (true) {
        if (me == 0) changed = false;
        barrier();
        for (uint phase = 0; phase < 2; ++phase) {
          uint left = 2 * me + phase;
          if (left < 49 && words[left] > words[left + 1]) {
            words[left] = atomicExchange(words[left + 1], words[left]);
            changed = true;
          }
          memoryBarrierBuffer();
          barrier();
        }
        if (!changed) return;
        barrier();
      }
    })",
                                  words, {25, 1, 1});
  std::ranges::sort(words);
  CHECK(sorted == words);
}

TEST_CASE("a tiled matrix product is exact", "[shader]") {
  Context context;
  constexpr size_t side = 48;
  Words words = Random{2}.integers(side * side * 3);
  const Words actual = runOnWords(context, R"(
    shared uint left[16][16], right[16][16];
    void main() {
      uvec2 here = gl_LocalInvocationID.xy, cell = gl_GlobalInvocationID.xy;
      uint sum = 0;
      for (uint start = 0; start < 48; start += 16) {
        left[here.y][here.x] = words[cell.y * 48 + start + here.x];
        right[here.y][here.x] = words[(48 + start + here.y) * 48 + cell.x];
        barrier();
        for (uint k = 0; k < 16; ++k) sum += left[here.y][k] * right[k][here.x];
        barrier();
      }
      words[(96 + cell.y) * 48 + cell.x] = sum;
    })",
                                  words, {16, 16, 1}, {3, 3, 1});
  for (size_t cell = 0; cell < side * side; ++cell) {
    uint32_t& sum = words[2 * side * side + cell] = 0;
    for (size_t k = 0; k < side; ++k)
      sum += words[cell / side * side + k] * words[(side + k) * side + cell % side];
  }
  CHECK(differences(actual, words) == "");
}

TEST_CASE("atomics in buffers and shared memory lose no update", "[shader]") {
  Context context;
  constexpr uint32_t count = 50 * 200;
  Words expected{0, 0, ~0U, ~0U, 0, 0, 0, 0};
  Words words = expected;
  words.resize(8 + count);
  for (uint32_t id = 0; id < count; ++id) {
    const uint32_t value = id * 2654435761U;
    if (id % 3 != 0) expected[0] += value;
    expected[1] = std::max(expected[1], value);
    expected[2] = std::min(expected[2], value + 5);
    expected[3] &= ~(1U << id % 20);
    expected[4] |= 1U << id % 21;
    expected[5] ^= value;
    expected[6] += 2;
    expected[7] += 1;
  }
  // Each invocation draws a ticket, and marks the word of that number.
  expected.resize(words.size(), 1);
  CHECK(differences(runOnWords(context, R"(
    shared uint total;
    shared int lowest;
    void main() {
      uint id = gl_GlobalInvocationID.x, value = id * 2654435761u;
      if (gl_LocalInvocationIndex == 0) { total = 0; lowest = 0; }
      barrier();
      if (id % 3 != 0) atomicAdd(total, value);
      atomicMin(lowest, 9 - int(gl_LocalInvocationIndex));
      barrier();
      if (gl_LocalInvocationIndex == 0 && lowest == -40) atomicAdd(words[0], total);
      atomicMax(words[1], value);
      atomicMin(words[2], value + 5);
      atomicAnd(words[3], ~(1u << id % 20));
      atomicOr(words[4], 1u << id % 21);
      atomicXor(words[5], value);
      for (uint seen = 0, old; (old = atomicCompSwap(words[6], seen, seen + 2)) != seen;) seen = old;
      words[8 + atomicAdd(words[7], 1)] += 1;
    })",
                               words, {50, 1, 1}, {200, 1, 1}),
                    expected) == "");
}

TEST_CASE("storage images and texel buffers load, store and add atomically", "[shader]") {
  Context context;
  const Image volumeImage = makeImage(context, {.extent = {5, 4, 3}, .type = VK_IMAGE_TYPE_3D});
  const Image faces = makeImage(context, {.format = VK_FORMAT_R32G32B32A32_SFLOAT,
                                          .extent = {10, 10, 1},
                                          .levels = 2,
                                          .layers = 6,
                                          .flags = VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT});
  const Image counts = makeImage(
      context, {.format = VK_FORMAT_R32_SINT, .extent = {5, 1, 1}, .type = VK_IMAGE_TYPE_1D});
  const Buffer texels =
      makeBuffer(context, 16, {.extraUsage = VK_BUFFER_USAGE_STORAGE_TEXEL_BUFFER_BIT});
  Random random{3};
  writePicture(context, volumeImage, randomPicture(random, {5, 4, 3}));
  Picture expected{{5, 5, 6}};
  writePicture(context, faces, expected, {.level = 1});
  writeImage(context, counts, Bytes(20));
  dispatch(
      context,
      {R"(
    layout(local_size_x = 5, local_size_y = 4) in;
    layout(binding = 0, rgba8) uniform image3D volume;
    layout(binding = 1, rgba32f) uniform imageCube faces;
    layout(binding = 2, r32i) uniform iimage1D counts;
    layout(binding = 3, r32ui) uniform uimageBuffer texels;
    void main() {
      ivec3 p = ivec3(gl_GlobalInvocationID);
      imageStore(faces, p + ivec3(0, 1, 2), imageLoad(volume, p));
      imageAtomicAdd(counts, p.x, -imageSize(volume).z * imageSize(faces).x);
      imageAtomicMax(texels, p.y, uint(p.x * p.y + imageSize(texels)));
    })",
       {storageImage(makeView(context, volumeImage)),
        storageImage(makeView(context, faces, {.type = VK_IMAGE_VIEW_TYPE_CUBE, .firstLevel = 1})),
        storageImage(makeView(context, counts)),
        {.type = VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER,
         .texelBuffers = {makeBufferView(context, texels, VK_FORMAT_R32_UINT)}}}},
      {1, 1, 3});
  const Picture source = readPicture(context, volumeImage);
  source.forEach([&](int x, int y, int z) { expected.at(x, y + 1, z + 2) = source.at(x, y, z); });
  CHECK(differences(readPicture(context, faces, {.level = 1}), expected, {1e-6}) == "");
  CHECK(differences(readPicture(context, counts), {-15 * 12, 0, 0, 1}) == "");
  CHECK(readBuffer(context, texels) == Words{4, 8, 12, 16});
}

TEST_CASE("an indirect dispatch takes its size from what an earlier one wrote", "[api]") {
  Context context;
  const Buffer buffer = upload<uint32_t>(context, {0, 2, 3, 1, 0, 0, 0, 0, 5, 5});
  const Pipeline pipeline = makeComputePipeline(context, {R"(
    layout(binding = 0) buffer B { uint count, first[3], second[3]; };
    void main() {
      atomicAdd(count, 1);
      if (gl_NumWorkGroups.x == 2) second = uint[](5, 4, 5);
    })",
                                                          {storageBuffer(buffer)}});
  context.run([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    for (const VkDeviceSize offset : {4, 16, 28}) {
      vkCmdDispatchIndirect(commands, buffer.handle, offset);
      barrier(commands);
    }
  });
  CHECK(readBuffer(context, buffer)[0] == 6 + 100);
}

/// The lanes of one subgroup that take part, and their values.
struct Subgroup {
  uint32_t lane;
  uint32_t active;
  Words values;

  uint32_t fold(uint32_t first, uint32_t end, uint32_t start, auto combine) const {
    for (uint32_t other = first; other < end; ++other)
      if ((active >> other & 1) != 0) start = combine(start, values[other]);
    return start;
  }
  uint32_t all(uint32_t start, auto combine) const {
    return fold(0, countOf(values), start, combine);
  }
  double from(uint32_t other) const {
    return other < 32 && (active >> other & 1) != 0 ? values[other] : anyValue;
  }
};

using SubgroupCase = std::pair<std::string, std::function<double(const Subgroup&)>>;

std::vector<SubgroupCase> subgroupCases() {
  using S = const Subgroup&;
  const auto lowest = [](S s) -> uint32_t { return std::countr_zero(s.active); };
  return {
      {"subgroupElect()", [=](S s) { return s.lane == lowest(s); }},
      {"subgroupAny(v % 16 == 1)",
       [](S s) { return s.all(0, [](auto a, auto v) { return a || v % 16 == 1; }); }},
      {"subgroupAll(v % 16 != 2)",
       [](S s) { return s.all(1, [](auto a, auto v) { return a && v % 16 != 2; }); }},
      {"subgroupAllEqual(v % 4 == 0)", [](S) { return 1; }},
      {"subgroupBallot(true).x", [](S s) { return s.active; }},
      {"subgroupBallotExclusiveBitCount(subgroupBallot(true))",
       [](S s) { return std::popcount(s.active % (1U << s.lane)); }},
      {"subgroupBallotFindMSB(subgroupBallot(true))",
       [](S s) { return std::bit_width(s.active) - 1; }},
      {"gl_SubgroupLeMask.x", [](S s) { return (2U << s.lane) - 1; }},
      {"subgroupBroadcastFirst(v)", [=](S s) { return s.values[lowest(s)]; }},
      {"subgroupBroadcast(v, 2)", [](S s) { return s.from(2); }},
      {"subgroupAdd(v)", [](S s) { return s.all(0, std::plus{}); }},
      {"subgroupAdd(3)", [](S s) { return 3 * std::popcount(s.active); }},
      {"subgroupAdd(float(v % 64))",
       [](S s) { return s.all(0, [](auto a, auto v) { return a + v % 64; }); }},
      {"subgroupMin(int(v))",
       [](S s) {
         return s.all(INT32_MAX, [](auto a, auto v) { return std::min<int32_t>(a, v); });
       }},
      {"subgroupInclusiveMul(v)", [](S s) { return s.fold(0, s.lane + 1, 1, std::multiplies{}); }},
      {"subgroupExclusiveAdd(v)", [](S s) { return s.fold(0, s.lane, 0, std::plus{}); }},
      {"subgroupExclusiveAnd(v)", [](S s) { return s.fold(0, s.lane, ~0U, std::bit_and{}); }},
      {"subgroupClusteredXor(v, 4)",
       [](S s) { return s.fold(s.lane & ~3U, (s.lane | 3) + 1, 0, std::bit_xor{}); }},
      {"subgroupShuffle(v, (v >> 8) % gl_SubgroupSize)",
       [](S s) { return s.from((s.values[s.lane] >> 8) % countOf(s.values)); }},
      {"subgroupShuffleXor(v, 3)", [](S s) { return s.from(s.lane ^ 3); }},
      {"subgroupShuffleUp(v, 2)", [](S s) { return s.from(s.lane - 2); }},
      {"subgroupQuadSwapVertical(v)", [](S s) { return s.from(s.lane ^ 2); }},
      {"subgroupQuadBroadcast(v, 1)", [](S s) { return s.from(s.lane / 4 * 4 + 1); }},
  };
}

TEST_CASE("subgroup operations see only the lanes that are active", "[shader]") {
  Context context;
  VkPhysicalDeviceSubgroupProperties properties{
      .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SUBGROUP_PROPERTIES};
  VkPhysicalDeviceProperties2 head{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &properties};
  vkGetPhysicalDeviceProperties2(context.physicalDevice(), &head);
  const uint32_t lanes = properties.subgroupSize;

  const std::vector<SubgroupCase> cases = subgroupCases();
  const uint32_t stride = countOf(cases) + 1;
  std::string stores;
  for (const auto& [expression, model] : cases)
    stores += "words[++slot] = uint(" + expression + ");\n";
  // The last subgroup is not full. Each invocation has a value, and then room for its results.
  constexpr uint32_t size = 123;
  const Words input = Random{4}.integers(size_t{size} * stride);
  const Words actual = runOnWords(context,
                                  R"(
    void main() {
      uint slot = (gl_SubgroupID * gl_SubgroupSize + gl_SubgroupInvocationID) * )" +
                                      std::to_string(stride) + R"(;
      uint v = words[slot];
      if (v % 4 != 0) {)" + stores + "}}",
                                  input, {size, 1, 1});

  for (uint32_t index = 0; index < cases.size(); ++index) {
    Words results;
    std::vector<double> expected;
    for (uint32_t id = 0; id < size; ++id) {
      Subgroup subgroup{id % lanes, 0, Words(lanes)};
      for (uint32_t lane = 0; lane < lanes && id - id % lanes + lane < size; ++lane) {
        subgroup.values[lane] = input[size_t{id - id % lanes + lane} * stride];
        if (subgroup.values[lane] % 4 != 0) subgroup.active |= 1U << lane;
      }
      const size_t slot = id * stride + index + 1;
      results.push_back(actual[slot]);
      expected.push_back((subgroup.active >> subgroup.lane & 1) != 0 ? cases[index].second(subgroup)
                                                                     : input[slot]);
    }
    CAPTURE(cases[index].first);
    CHECK(differences(results, expected) == "");
  }
}

TEST_CASE("a subgroup's minimum and maximum pass over NaNs", "[shader]") {
  const uint32_t place = GENERATE(0U, 1U, 2U);
  Context context;
  std::vector<float> values{3, 2};
  values.insert(values.begin() + place, NAN);
  values.resize(7);
  const Buffer buffer = upload(context, values);
  dispatch(context, {R"(
    #extension GL_KHR_shader_subgroup_arithmetic : require
    layout(local_size_x = 3) in;
    layout(binding = 0) buffer B { float values[3], most, least, mostSoFar, leastDouble; };
    void main() {
      float value = values[gl_LocalInvocationID.x];
      vec4 found = vec4(subgroupMax(value), subgroupMin(value), subgroupInclusiveMax(value),
                        subgroupMin(double(value)));
      if (gl_LocalInvocationID.x == 2) { most = found.x; least = found.y; mostSoFar = found.z; leastDouble = found.w; }
    })",
                     {storageBuffer(buffer)}});
  values = readBuffer<float>(context, buffer);
  CHECK(std::vector(values.begin() + 3, values.end()) == std::vector<float>{3, 2, 3, 2});
}

TEST_CASE("the ballots and votes from before Vulkan 1.1 work", "[shader]") {
  Context context{{.deviceExtensions = {VK_EXT_SHADER_SUBGROUP_BALLOT_EXTENSION_NAME,
                                        VK_EXT_SHADER_SUBGROUP_VOTE_EXTENSION_NAME}}};
  const Buffer buffer = makeBuffer(context, 7 * sizeof(uint32_t));
  dispatch(context, {R"(
    #extension GL_ARB_gpu_shader_int64 : require
    #extension GL_ARB_shader_ballot : require
    layout(local_size_x = 4) in;
    layout(binding = 0) buffer B { uint results[7]; };
    void main() {
      uint lane = gl_SubGroupInvocationARB;
      uint found[7] = {uint(ballotARB(lane != 2)), readInvocationARB(lane * 10, 3),
                       readFirstInvocationARB(lane + 5), uint(gl_SubGroupLtMaskARB),
                       uint(anyInvocation(lane == 3)), uint(allInvocations(lane < 3)),
                       uint(allInvocationsEqual(lane > 9))};
      if (lane == 2) results = found;
    })",
                     {storageBuffer(buffer)}});
  CHECK(readBuffer(context, buffer) == std::vector<uint32_t>{0b1011, 30, 5, 0b11, 1, 0, 1});
}

}  // namespace
}  // namespace tandem::test
