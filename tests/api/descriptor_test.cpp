// How shaders reach memory: layouts, descriptors, constants and bounds.
#include <numeric>

#include "tests/api/evaluate.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

/// Each float is its own index.
Buffer uploadRamp(Context& context, size_t count) {
  std::vector<float> ramp(count);
  std::iota(ramp.begin(), ramp.end(), 0.F);
  return upload(context, ramp);
}

/// Row n has n in every channel of `a`.
std::vector<Operands> countingRows(int count) {
  std::vector<Operands> rows(count);
  for (int row = 0; row < count; ++row) rows[row].a.fill(row);
  return rows;
}

TEST_CASE("blocks follow their offsets, strides and matrix order", "[shader]") {
  Context context;
  const Buffer ramp = uploadRamp(context, 256);
  const Picture results = evaluate(
      context,
      {R"(struct Item { vec3 point; float weight; float list[2]; mat2 turn; };
          layout(binding = 0, std140) uniform U {
            float first; Item items[3]; layout(row_major) mat3x2 wide;
          } padded;
          layout(binding = 1, std430) readonly buffer S { vec2 first; Item items[]; } tight;
          Item copy(int index) { return tight.items[index]; }
          #define N int(a.x))",
       {uniformBuffer(ramp), storageBuffer(ramp, 0, 16 + 48 * 7 + 40)},
       {"padded.items[N % 3].point, padded.items[1].weight",
        "padded.items[2].list[N % 2], padded.items[N % 3].turn[1], padded.wide[N % 3][N % 2]",
        "padded.wide[1], padded.wide * vec3(0, 0, 1)",
        "tight.items[N % 7].list[1], tight.items[3].turn[N % 2], tight.items.length()",
        "copy(N % 7).turn[1], copy(2).point[N % 3], copy(N % 5).list[N % 2]"}},
      countingRows(40));
  const auto expected = [](int column, int n) {
    const std::array<std::array<int, 4>, 5> indices{
        {{4 + n % 3 * 20, 5 + n % 3 * 20, 6 + n % 3 * 20, 27},
         {48 + n % 2 * 4, 20 + n % 3 * 20, 21 + n % 3 * 20, 64 + n % 3 + n % 2 * 4},
         {65, 69, 66, 70},
         {9 + n % 7 * 12, 46 + n % 2 * 2, 47 + n % 2 * 2, 7},
         {12 + n % 7 * 12, 13 + n % 7 * 12, 28 + n % 3, 8 + n % 5 * 12 + n % 2}}};
    const auto [x, y, z, w] = indices.at(column);
    return Color{1.0 * x, 1.0 * y, 1.0 * z, 1.0 * w};
  };
  CHECK(differences(results, expected) == "");
}

TEST_CASE("local composites are copied, and indexed by each lane for itself", "[shader]") {
  Context context;
  const Picture results = evaluate(context,
                                   {.declarations = R"(
      struct Node { vec3 v; bool flag; mat2 m; int list[3]; };
      const int primes[5] = int[](2, 3, 5, 7, 11);
      float counter = 100;
      void change(inout Node node, int n) {
        node.v[n % 3] = -1;
        node.m[n % 2][1] = n;
        node.list[n % 3] = primes[n % 5];
        node.flag = n % 2 == 0;
        ++counter;
      }
      vec4 work(int n) {
        Node nodes[2];
        nodes[0] = nodes[1] = Node(vec3(1, 2, 3), false, mat2(4), int[](0, 0, 0));
        change(nodes[n / 4 % 2], n);
        Node changed = nodes[n / 4 % 2];
        float large[300];
        for (int i = 0; i < 300; ++i) large[i] = i * n;
        return vec4(changed.v.y + changed.m[1].y, changed.list[1] + int(changed.flag),
                    nodes[0] == nodes[1] ? 0 : nodes[1 - n / 4 % 2].v[n % 3], large[n * 7] + counter);
      })",
                                    .expressions = {"work(int(a.x))"}},
                                   countingRows(40));
  const auto expected = [](int, int n) {
    const std::array primes{2, 3, 5, 7, 11};
    return Color{(n % 3 == 1 ? -1.0 : 2.0) + (n % 2 == 1 ? n : 4),
                 (n % 3 == 1 ? primes.at(n % 5) : 0) + 1.0 - n % 2, n % 3 + 1.0, 7.0 * n * n + 101};
  };
  CHECK(differences(results, expected) == "");
}

TEST_CASE("loads and stores at any stride reach the right words", "[shader]") {
  Context context;
  const Buffer target = makeBuffer(context, 4096);
  dispatch(context,
           {R"(
    layout(local_size_x = 21) in;
    layout(binding = 0) readonly buffer In { float words[]; };
    layout(binding = 0) readonly buffer Vectors { vec4 vectors[]; };
    layout(binding = 1) writeonly buffer Out { float results[]; };
    void main() {
      uint id = gl_GlobalInvocationID.x;
      // The lanes' addresses are evenly spaced but for where the index wraps around.
      results[id] = words[(id + 5) & 31] + words[id - 3 < 60 ? id - 3 : 0];
      results[200 - id] = words[100 - id];
      if (id % 5 != 0) results[300 + 3 * id] = dot(vectors[id], vec4(1, 0, 0, 1));
      results[600 + id / 2] = words[id / 2];
    })",
            {storageBuffer(uploadRamp(context, 256)), storageBuffer(target)}},
           {3, 1, 1});
  std::vector<uint32_t> expected(1024);
  for (uint32_t id = 0; id < 63; ++id) {
    expected[id] = (id + 5) % 32 + (id >= 3 ? id - 3 : 0);
    expected[200 - id] = 100 - id;
    if (id % 5 != 0) expected[300 + 3 * id] = 8 * id + 3;
    expected[600 + id / 2] = id / 2;
  }
  CHECK(differences(readBuffer<float>(context, target), expected) == "");
}

TEST_CASE("robust access keeps loads, stores and atomics inside their range", "[shader]") {
  Context context{{.robustBufferAccess = true}};
  // The range has 11 words of 5, with words of 9 on both sides.
  std::vector<uint32_t> guarded(256, 9);
  std::fill_n(guarded.begin() + 64, 11, 5);
  const Buffer buffer = upload(context, guarded);
  Binding uniform = storageBuffer(buffer, 256, 32);
  uniform.type = VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER;
  const Picture results =
      evaluate(context,
               {.declarations = R"(
         layout(binding = 0) buffer S { uint words[]; };
         layout(binding = 1) uniform U { uvec4 vectors[64]; };
         uint probe(uint index) {
           uint seen = words[index];
           words[index] = 5;
           atomicMin(words[index], 5);
           return seen;
         })",
                .bindings = {storageBuffer(buffer, 256, 44), uniform},
                .expressions = {"equal(uvec4(probe(row), probe(row - 20), probe(row << 26), "
                                "probe(b.x + 11)), uvec4(9))",
                                "equal(uvec4(vectors[row].w, vectors[b.x + 3].x, vectors[40].x, "
                                "probe(b.x - 1)), uvec4(9))",
                                "row < 11 && words[row] != 5"},
                .operandType = unsignedValues},
               countingRows(64));
  CHECK(differences(results, Color{}) == "");
  CHECK(differences(readBuffer(context, buffer), guarded) == "");
}

TEST_CASE("sets, arrays, dynamic offsets and push constants combine", "[shader]") {
  Context context;
  const Buffer ramp = uploadRamp(context, 1024);
  const Buffer results = makeBuffer(context, 1024);
  const auto windows = [&](VkDescriptorType type) {
    return Binding{type, {{ramp.handle, 0, 16}, {ramp.handle, 256, 16}, {ramp.handle, 512, 16}}};
  };
  Binding output = storageBuffer(results, 0, 16);
  output.type = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC;
  const Descriptors first =
      makeDescriptors(context, {windows(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER), output});
  const Descriptors second =
      makeDescriptors(context, {windows(VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC)});
  const std::array layouts{first.setLayout, makeDescriptors(context, {}).setLayout,
                           second.setLayout};
  const VkPushConstantRange range{VK_SHADER_STAGE_ALL, 0, 128};
  VkPipelineLayout layout = context.create(vkCreatePipelineLayout, vkDestroyPipelineLayout,
                                           {.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                                            .setLayoutCount = 3,
                                            .pSetLayouts = layouts.data(),
                                            .pushConstantRangeCount = 1,
                                            .pPushConstantRanges = &range});
  const Pipeline pipeline = makeComputePipeline(context, {.shader = R"(
    layout(constant_id = 0) const int given = 1;
    layout(constant_id = 1) const bool negate = false;
    layout(constant_id = 7) const float kept = 0.5;
    layout(push_constant) uniform P { int index; float table[31]; };
    layout(set = 0, binding = 0) readonly buffer S { vec4 value; } fixedWindows[3];
    layout(set = 0, binding = 1) writeonly buffer O { vec4 result; };
    layout(set = 2, binding = 0) uniform U { vec4 value; } movingWindows[3];
    void main() {
      float sized[given * 2];
      result = vec4(fixedWindows[index].value.y, movingWindows[index].value.z, table[28 + index],
                    (negate ? -kept : kept) * sized.length());
    })",
                                                          .constants = {5, 1},
                                                          .layout = layout});
  context.run([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    pipeline.push(commands, std::array<float, 32>{});
    pipeline.push(commands, std::array{7.F, 8.F, 9.F}, 116);
    const std::array<uint32_t, 3> moves{1024, 0, 2048};
    vkCmdBindDescriptorSets(commands, pipeline.point, layout, 2, 1, &second.set, 3, moves.data());
    for (uint32_t index = 0; index < 3; ++index) {
      const uint32_t offset = index * 256;
      vkCmdBindDescriptorSets(commands, pipeline.point, layout, 0, 1, &first.set, 1, &offset);
      pipeline.push(commands, index);
      vkCmdDispatch(commands, 1, 1, 1);
    }
  });
  const auto vectors = readBuffer<std::array<float, 4>>(context, results);
  CHECK(vectors[0] == std::array<float, 4>{1, 258, 7, -5});
  CHECK(vectors[16] == std::array<float, 4>{65, 66, 8, -5});
  CHECK(vectors[32] == std::array<float, 4>{129, 642, 9, -5});
}

TEST_CASE("templates and copies update descriptors, across the ends of bindings", "[api]") {
  Context context;
  const Buffer ramp = uploadRamp(context, 1024);
  const Buffer result = makeBuffer(context, 16);
  const Binding pair{.buffers = {{ramp.handle, 0, 4}, {ramp.handle, 0, 4}}};
  const std::vector bindings{pair, pair, storageBuffer(result)};
  const Pipeline pipeline = makeComputePipeline(context, {R"(
    layout(binding = 0) readonly buffer A { float value; } a[2];
    layout(binding = 1) readonly buffer B { float value; } b[2];
    layout(binding = 2) writeonly buffer O { vec4 result; };
    void main() { result = vec4(a[0].value, a[1].value, b[0].value, b[1].value); })",
                                                          bindings});
  const Descriptors source = makeDescriptors(context, bindings);

  const std::array<VkDescriptorBufferInfo, 4> infos{
      {{}, {ramp.handle, 256, 4}, {}, {ramp.handle, 512, 4}}};
  const VkDescriptorUpdateTemplateEntry entry{
      0, 1, 2, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, sizeof(infos[0]), 2 * sizeof(infos[0])};
  vkUpdateDescriptorSetWithTemplate(
      context.device(), source.set,
      context.create(vkCreateDescriptorUpdateTemplate, vkDestroyDescriptorUpdateTemplate,
                     {.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_UPDATE_TEMPLATE_CREATE_INFO,
                      .descriptorUpdateEntryCount = 1,
                      .pDescriptorUpdateEntries = &entry,
                      .descriptorSetLayout = source.setLayout}),
      infos.data());
  const VkCopyDescriptorSet copy{.sType = VK_STRUCTURE_TYPE_COPY_DESCRIPTOR_SET,
                                 .srcSet = source.set,
                                 .srcArrayElement = 1,
                                 .dstSet = pipeline.descriptors.set,
                                 .dstBinding = 1,
                                 .descriptorCount = 2};
  vkUpdateDescriptorSets(context.device(), 0, nullptr, 1, &copy);
  context.run([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    vkCmdDispatch(commands, 1, 1, 1);
  });
  CHECK(readBuffer<float>(context, result) == std::vector<float>{0, 0, 64, 128});
}

}  // namespace
}  // namespace tandem::test
