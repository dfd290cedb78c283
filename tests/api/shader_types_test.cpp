// Types of 8, 16 and 64 bits, pointers, and the other shader features of Vulkan 1.2 and 1.3.
#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "tests/api/scene.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

const ContextOptions vulkan13{.version = VK_API_VERSION_1_3};
constexpr uint32_t invocations = 75;

/// Runs `main` once for each element of `items`, which the shader knows as `item`.
template <class Item>
std::vector<Item> runOnItems(Context& context, const std::string& declarations,
                             const std::string& statements, const std::vector<Item>& items) {
  const Buffer buffer = upload(context, items);
  dispatch(context,
           {R"(#extension GL_EXT_shader_explicit_arithmetic_types : require
    #extension GL_EXT_scalar_block_layout : require
    )" + declarations +
                R"(
    layout(local_size_x = 25) in;
    layout(binding = 0, scalar) buffer Items { Item items[]; };
    #define item items[gl_GlobalInvocationID.x]
    void main() {)" +
                statements + "}",
            {storageBuffer(buffer)}},
           {invocations / 25, 1, 1});
  return readBuffer<Item>(context, buffer);
}

template <class Item>
std::vector<Item> randomItems() {
  return reinterpreted<Item>(Random{sizeof(Item)}.integers<uint8_t>(invocations * sizeof(Item)));
}

template <class Item>
std::string byteDifferences(const std::vector<Item>& actual, const std::vector<Item>& expected) {
  return differences(reinterpreted<uint8_t>(actual), reinterpreted<uint8_t>(expected));
}

TEST_CASE("narrow integers wrap, extend, and store no more than their bytes", "[shader]") {
  struct Item {
    uint8_t a, kept;
    int8_t b;
    uint8_t order;
    std::array<uint16_t, 3> c;
    int16_t d;
    int32_t wide;
  };
  Context context{vulkan13};
  std::vector<Item> items = randomItems<Item>();
  const auto actual = runOnItems(context, R"(
    struct Item { uint8_t a, kept; int8_t b; uint8_t order; u16vec3 c; int16_t d; int wide; };
    shared uint8_t bytes[25];)",
                                 R"(
    bytes[gl_LocalInvocationIndex] = item.a;
    barrier();
    item.order = uint8_t(item.b < int8_t(item.a)) + uint8_t(2) * uint8_t(uint8_t(item.b) < item.a);
    item.wide = int(item.b) * int(item.d) + int(item.a + item.a) + unpack8(item.wide).z;
    item.a = item.a * uint8_t(7) / (item.kept | uint8_t(1)) + bytes[24 - gl_LocalInvocationIndex];
    item.b = max(item.b >> int8_t(2), int8_t(-9)) / int8_t(3);
    item.c.xz = item.c.zx * item.c.y >> uint16_t(3);
    item.d = abs(item.d | int16_t(1)) - int16_t(pack16(u8vec2(item.kept, 1)));)",
                                 items);
  const std::vector<Item> before = items;
  for (size_t index = 0; index < items.size(); ++index) {
    auto& [a, kept, b, order, c, d, wide] = items[index];
    order = (b < static_cast<int8_t>(a) ? 1 : 0) + (static_cast<uint8_t>(b) < a ? 2 : 0);
    wide = b * d + (a + a) % 256 + static_cast<int8_t>(wide >> 16);
    a = static_cast<uint8_t>(a * 7 % 256 / (kept | 1) +
                             before[index - index % 25 + 24 - index % 25].a);
    b = static_cast<int8_t>(std::max(b >> 2, -9) / 3);
    const auto product = [y = uint32_t{c[1]}](uint16_t x) {
      return static_cast<uint16_t>(x * y % 65536 >> 3);
    };
    c = {product(c[2]), c[1], product(c[0])};
    d = static_cast<int16_t>(std::abs(d | 1) - (kept + 256));
  }
  CHECK(byteDifferences(actual, items) == "");
}

TEST_CASE("halves round after each operation", "[shader]") {
  Context context{vulkan13};
  Random random{1};
  const auto half = [](double value) { return roundTo(VK_FORMAT_R16_SFLOAT, {value})[0]; };
  std::vector<std::array<float, 6>> items(invocations);
  for (auto& item : items) item = {random.real(0.1F, 9), random.real(-3, 3)};
  const auto actual = runOnItems(context, "struct Item { vec2 given; vec4 results; };", R"(
    f16vec2 h = f16vec2(item.given);
    precise float16_t product = h.x * h.y;
    precise float16_t sum = product + h.x;
    item.given = vec2(sqrt(h.x), exp2(h.y));
    item.results = vec4(sum, floor(h.y) * 2.0hf, float16BitsToUint16(-h.x) >> 15, int16_t(h.y));)",
                                 items);
  for (size_t index = 0; index < items.size(); ++index) {
    const double x = half(items[index][0]);
    const double y = half(items[index][1]);
    const std::vector<double> results(actual[index].begin(), actual[index].end());
    CAPTURE(x, y);
    CHECK(differences({results.begin(), results.begin() + 2},
                      std::vector{std::sqrt(x), std::exp2(y)}, {0, 0x1p-8}) == "");
    CHECK(differences({results.begin() + 2, results.end()},
                      std::vector{half(half(x * y) + x), std::floor(y) * 2, 1.0, std::trunc(y)}) ==
          "");
  }
}

TEST_CASE("a double is rounded only once on its way to a half", "[shader]") {
  Context context{vulkan13};
  // Around the ties between neighbours, nearer than a float can tell.
  constexpr double step = 0x1p-10;
  std::vector<std::array<double, 1>> items(invocations);
  std::vector<double> expected;
  for (size_t index = 0; index < items.size(); ++index) {
    const auto side = static_cast<double>(index % 3) - 1;
    const size_t below = index / 6;
    const double scale = index % 2 == 0 ? 1 : -256;
    const bool up = side > 0 || (side == 0 && below % 2 == 1);
    const double lower = 1 + static_cast<double>(below) * step;
    items[index] = {(lower + step / 2 + side * 0x1p-40) * scale};
    expected.push_back((up ? lower + step : lower) * scale);
  }
  std::vector<double> actual;
  for (const auto& [x] :
       runOnItems(context, "struct Item { double x; };", "item.x = float16_t(item.x);", items))
    actual.push_back(x);
  CHECK(actual == expected);
}

TEST_CASE("doubles keep their precision", "[shader]") {
  Context context{vulkan13};
  Random random{2};
  std::vector<std::array<double, 8>> items(invocations);
  for (auto& item : items) item = {random.real(1, 9) + 0x1p-40, random.real(-1e9F, 1e9F) / 7.0};
  const auto actual = runOnItems(context, "struct Item { double x, y; dvec3 exact, near; };", R"(
    double x = item.x, y = item.y;
    precise double sum = x * y + x;
    item.exact = dvec3(sum, floor(y) + double(int64_t(y * 1024)), double(float(x)) + unpackDouble2x32(x).x);
    item.near = dvec3(y / x, sqrt(x), dot(dmat2(x, 0, 1, 2) * dvec2(1, x), dvec2(1)));)",
                                 items);
  for (size_t index = 0; index < items.size(); ++index) {
    const double x = items[index][0];
    const double y = items[index][1];
    const double low = static_cast<uint32_t>(std::bit_cast<uint64_t>(x));
    CHECK(differences({actual[index].begin(), actual[index].end()},
                      std::vector{x, y, x * y + x, std::floor(y) + std::trunc(y * 1024),
                                  static_cast<float>(x) + low, y / x, std::sqrt(x), 4 * x},
                      {0, 0x1p-50}) == "");
  }
}

TEST_CASE("64-bit atomics and subgroup sums carry into the high word", "[shader]") {
  Context context{vulkan13};
  std::vector<uint64_t> items = randomItems<uint64_t>();
  std::fill_n(items.begin(), 4, 0);
  const auto actual = runOnItems(context, R"(
    #extension GL_EXT_shader_atomic_int64 : require
    #extension GL_EXT_shader_subgroup_extended_types_int64 : require
    #extension GL_KHR_shader_subgroup_arithmetic : require
    #define Item uint64_t
    shared uint64_t total;)",
                                 R"(
    uint64_t value = gl_GlobalInvocationID.x < 4 ? 0ul : item;
    if (gl_LocalInvocationIndex == 0) total = 0;
    barrier();
    atomicAdd(total, value);
    barrier();
    if (gl_LocalInvocationIndex == 0) atomicAdd(items[0], total);
    uint64_t sum = subgroupAdd(value);
    if (subgroupElect()) atomicAdd(items[1], sum);
    atomicMax(items[2], value);
    for (uint64_t seen = 0, old; (old = atomicCompSwap(items[3], seen, seen ^ value)) != seen;) seen = old;)",
                                 items);
  const uint64_t sum = std::reduce(items.begin(), items.end());
  const std::vector expected{sum, sum, std::ranges::max(items),
                             std::reduce(items.begin(), items.end(), uint64_t{0}, std::bit_xor{})};
  CHECK(std::vector(actual.begin(), actual.begin() + 4) == expected);
}

TEST_CASE("integer dot products extend, add and saturate", "[shader]") {
  struct Item {
    std::array<uint8_t, 4> a, b;
    std::array<int32_t, 4> results;
  };
  Context context{vulkan13};
  std::vector<Item> items = randomItems<Item>();
  const auto actual = runOnItems(context, R"(
    #extension GL_EXT_spirv_intrinsics : require
    #define DOT(opcode) spirv_instruction(extensions = ["SPV_KHR_integer_dot_product"], capabilities = [6017, 6018, 6019], id = opcode)
    DOT(4450) int signedDot(i8vec4 a, i8vec4 b);
    DOT(4451) uint unsignedPacked(uint a, uint b, spirv_literal int format);
    DOT(4452) int mixedDot(i8vec4 a, u8vec4 b);
    DOT(4453) int saturatingPacked(int a, int b, int start, spirv_literal int format);
    struct Item { int a, b; ivec4 results; };)",
                                 R"(
    int a = item.a, b = item.b;
    item.results = ivec4(signedDot(unpack8(a), unpack8(b)), unsignedPacked(uint(a), uint(b), 0),
                         mixedDot(unpack8(a), unpack8(uint(b))), saturatingPacked(a, b, 0x7FFFFF00, 0));)",
                                 items);
  for (auto& [a, b, results] : items) {
    results = {};
    for (size_t index = 0; index < 4; ++index) {
      results[0] += static_cast<int8_t>(a[index]) * static_cast<int8_t>(b[index]);
      results[1] += a[index] * b[index];
      results[2] += static_cast<int8_t>(a[index]) * b[index];
    }
    results[3] = 0x7FFFFF00 + std::min(results[0], 255);
  }
  CHECK(byteDifferences(actual, items) == "");
}

TEST_CASE("lanes follow pointers of their own, through each device's memory", "[shader]") {
  Context context{{.version = VK_API_VERSION_1_3, .devices = 2}};
  struct Node {
    uint64_t next;
    uint32_t value, sum;
  };
  const BufferOptions addressable{
      .memory = {.deviceLocal = true, .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT},
      .extraUsage = VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT};
  const std::array buffers{makeBuffer(context, 20 * sizeof(Node), addressable),
                           makeBuffer(context, 20 * sizeof(Node), addressable)};
  // The list runs down from node n to node 0, and changes buffers at each step.
  const auto address = [&](uint32_t node) {
    const VkBufferDeviceAddressInfo info{VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, nullptr,
                                         buffers[node % 2].handle};
    return vkGetBufferDeviceAddress(context.device(), &info) + node / 2 * sizeof(Node);
  };
  for (uint32_t part = 0; part < 4; ++part) {
    std::vector<Node> nodes;
    for (uint32_t node = part % 2; node < 40; node += 2)
      nodes.push_back({node == 0 ? 0 : address(node - 1), 1 + part / 2 * node, 0});
    writeBuffer(context, buffers[part % 2], reinterpreted<uint8_t>(nodes), 1U << part / 2);
  }
  const Pipeline pipeline = makeComputePipeline(context, {R"(
    #extension GL_EXT_buffer_reference2 : require
    #extension GL_EXT_shader_explicit_arithmetic_types : require
    layout(local_size_x = 20) in;
    layout(buffer_reference) buffer Node;
    layout(buffer_reference, buffer_reference_align = 16) buffer Node { Node next; uint value, sum; };
    layout(push_constant) uniform P { Node first; };
    void main() {
      Node start = first + gl_LocalInvocationID.x;
      for (Node node = start; uint64_t(node) != 0; node = node.next) start.sum += node.value;
    })"});
  context.run([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    pipeline.push(commands, address(0));
    vkCmdDispatch(commands, 1, 1, 1);
  });
  for (const uint32_t device : {0, 1}) {
    const std::vector<Node> nodes = readBuffer<Node>(context, buffers[0], device);
    for (uint32_t node = 0; node < 40; node += 2)
      CHECK(nodes[node / 2].sum == node + 1 + device * node * (node + 1) / 2);
  }
}

TEST_CASE("shared memory can start as zeros in every workgroup", "[shader]") {
  Context context{vulkan13};
  const auto actual = runOnItems(context, R"(
    #extension GL_EXT_null_initializer : require
    #define Item uint
    shared uint counts[25] = {};)",
                                 R"(
    atomicAdd(counts[gl_LocalInvocationIndex / 5], 1);
    barrier();
    item = counts[gl_LocalInvocationIndex];)",
                                 randomItems<uint32_t>());
  std::vector<uint32_t> expected(invocations);
  for (size_t index = 0; index < invocations; ++index) expected[index] = index % 25 < 5 ? 5 : 0;
  CHECK(actual == expected);
}

TEST_CASE("a demoted fragment feeds derivatives but writes nothing", "[raster]") {
  Context context{{.version = VK_API_VERSION_1_3,
                   .deviceExtensions = {VK_EXT_SHADER_DEMOTE_TO_HELPER_INVOCATION_EXTENSION_NAME}}};
  const Target target{context};
  const Buffer count = makeBuffer(context, 4);
  target.draw({.fragment = R"(#extension GL_EXT_demote_to_helper_invocation : require
                 layout(binding = 0) buffer B { uint count; };
                 layout(location = 0) out vec4 result;
                 void main() {
                   bool chosen = int(gl_FragCoord.x) % 4 == 1;
                   if (chosen) demote;
                   atomicAdd(count, 1);
                   float demoted = float(chosen && helperInvocationEXT());
                   result = vec4(dFdxFine(demoted), dFdx(gl_FragCoord.x * 3), 0, 1);
                 })",
               .bindings = {storageBuffer(count)}});
  CHECK(readBuffer(context, count)[0] == 24 * 32);
  CHECK(differences(target.read(), [](int x, int) {
          return x % 4 == 1 ? blank : Color{x % 4 == 0 ? 1.0 : 0.0, 3, 0, 1};
        }) == "");
}

TEST_CASE("a 64-bit exponent scales by all its bits", "[shader]") {
  struct Item {
    int64_t exponent;
    float value;
    float unused;
  };
  Context context{vulkan13};
  constexpr int64_t far = int64_t{1} << 32;
  const Buffer buffer = upload<Item>(context, {{3, 1.5}, {-2, 1.5}, {3 - far, 1.5}, {far, 0}});
  dispatch(context, {R"(
    OpCapability Shader
    OpCapability Int64
    %glsl = OpExtInstImport "GLSL.std.450"
    OpMemoryModel Logical GLSL450
    OpEntryPoint GLCompute %main "main" %index
    OpExecutionMode %main LocalSize 4 1 1
    OpDecorate %index BuiltIn LocalInvocationIndex
    OpMemberDecorate %Item 0 Offset 0
    OpMemberDecorate %Item 1 Offset 8
    OpDecorate %Items ArrayStride 16
    OpMemberDecorate %Block 0 Offset 0
    OpDecorate %Block Block
    OpDecorate %block DescriptorSet 0
    OpDecorate %block Binding 0
    %void = OpTypeVoid
    %signature = OpTypeFunction %void
    %uint = OpTypeInt 32 0
    %long = OpTypeInt 64 1
    %float = OpTypeFloat 32
    %zero = OpConstant %uint 0
    %one = OpConstant %uint 1
    %Item = OpTypeStruct %long %float
    %Items = OpTypeRuntimeArray %Item
    %Block = OpTypeStruct %Items
    %toBlock = OpTypePointer StorageBuffer %Block
    %toLong = OpTypePointer StorageBuffer %long
    %toFloat = OpTypePointer StorageBuffer %float
    %toInput = OpTypePointer Input %uint
    %block = OpVariable %toBlock StorageBuffer
    %index = OpVariable %toInput Input
    %main = OpFunction %void None %signature
    %entry = OpLabel
    %own = OpLoad %uint %index
    %exponentPlace = OpAccessChain %toLong %block %zero %own %zero
    %valuePlace = OpAccessChain %toFloat %block %zero %own %one
    %exponent = OpLoad %long %exponentPlace
    %value = OpLoad %float %valuePlace
    %scaled = OpExtInst %float %glsl Ldexp %value %exponent
    OpStore %valuePlace %scaled
    OpReturn
    OpFunctionEnd)",
                     {storageBuffer(buffer)}});
  std::vector<float> values;
  for (const Item& item : readBuffer<Item>(context, buffer)) values.push_back(item.value);
  CHECK(values == std::vector{12.F, 0.375F, 0.F, 0.F});
}

TEST_CASE("a conversion to 16 bits follows its rounding mode", "[shader]") {
  struct Item {
    float given;
    uint16_t towardZero;
    uint16_t nearest;
  };
  Context context{vulkan13};
  const Buffer buffer =
      upload<Item>(context, {{1.0009F}, {-1.0009F}, {1e6F}, {0x1.8p-25F}, {0.5F}});
  dispatch(context, {R"(
    OpCapability Shader
    OpCapability StorageBuffer16BitAccess
    OpMemoryModel Logical GLSL450
    OpEntryPoint GLCompute %main "main" %index
    OpExecutionMode %main LocalSize 5 1 1
    OpDecorate %index BuiltIn LocalInvocationIndex
    OpMemberDecorate %Item 0 Offset 0
    OpMemberDecorate %Item 1 Offset 4
    OpMemberDecorate %Item 2 Offset 6
    OpDecorate %Items ArrayStride 8
    OpMemberDecorate %Block 0 Offset 0
    OpDecorate %Block Block
    OpDecorate %block DescriptorSet 0
    OpDecorate %block Binding 0
    OpDecorate %towardZero FPRoundingMode RTZ
    OpDecorate %nearest FPRoundingMode RTE
    %void = OpTypeVoid
    %signature = OpTypeFunction %void
    %uint = OpTypeInt 32 0
    %half = OpTypeFloat 16
    %float = OpTypeFloat 32
    %zero = OpConstant %uint 0
    %one = OpConstant %uint 1
    %two = OpConstant %uint 2
    %Item = OpTypeStruct %float %half %half
    %Items = OpTypeRuntimeArray %Item
    %Block = OpTypeStruct %Items
    %toBlock = OpTypePointer StorageBuffer %Block
    %toHalf = OpTypePointer StorageBuffer %half
    %toFloat = OpTypePointer StorageBuffer %float
    %toInput = OpTypePointer Input %uint
    %block = OpVariable %toBlock StorageBuffer
    %index = OpVariable %toInput Input
    %main = OpFunction %void None %signature
    %entry = OpLabel
    %own = OpLoad %uint %index
    %givenPlace = OpAccessChain %toFloat %block %zero %own %zero
    %firstPlace = OpAccessChain %toHalf %block %zero %own %one
    %secondPlace = OpAccessChain %toHalf %block %zero %own %two
    %given = OpLoad %float %givenPlace
    %towardZero = OpFConvert %half %given
    %nearest = OpFConvert %half %given
    OpStore %firstPlace %towardZero
    OpStore %secondPlace %nearest
    OpReturn
    OpFunctionEnd)",
                     {storageBuffer(buffer)}});
  std::vector<uint16_t> towardZero;
  std::vector<uint16_t> nearest;
  for (const Item& item : readBuffer<Item>(context, buffer)) {
    towardZero.push_back(item.towardZero);
    nearest.push_back(item.nearest);
  }
  CHECK(towardZero == std::vector<uint16_t>{0x3C00, 0xBC00, 0x7BFF, 0, 0x3800});
  CHECK(nearest == std::vector<uint16_t>{0x3C01, 0xBC01, 0x7C00, 1, 0x3800});
}

TEST_CASE("floats beyond an unsigned type's range become its nearest value", "[shader]") {
  Context context{vulkan13};
  std::vector<std::array<float, 2>> items(invocations);
  for (size_t index = 0; index < items.size(); ++index)
    items[index][0] = std::array{-0.5F, -3.F, 3e9F, 5e9F, 7.9F}[index % 5];
  const auto actual = runOnItems(context, "struct Item { float given; uint whole; };",
                                 "item.whole = uint(item.given);", items);
  for (size_t index = 0; index < items.size(); ++index)
    CHECK(std::bit_cast<uint32_t>(actual[index][1]) ==
          std::array{0U, 0U, 3000000000U, ~0U, 7U}[index % 5]);
}

TEST_CASE("64-bit vertex attributes arrive whole, over two locations", "[raster]") {
  Context context{vulkan13};
  const Target target{context, {.extent = {1, 1}}};
  const Buffer data = upload<double>(context, {1 + 0x1p-40, 2 + 0x1p-39, 3 + 0x1p-38, 4 + 0x1p-37});
  const Pipeline pipeline = target.pipeline(
      {.vertex = R"(
         layout(location = 0) in dvec3 three;
         layout(location = 2) in double one;
         layout(location = 0) out vec4 color;
         void main() {
           color = vec4(ldexp(dvec4(three, one) - dvec4(1, 2, 3, 4), ivec4(40)));
           gl_Position = vec4(0, 0, 0, 1);
           gl_PointSize = 1;
         })",
       .fragment = flatFragment,
       .vertexBuffers = {{0, 32}},
       .attributes = {{0, 0, VK_FORMAT_R64G64B64_SFLOAT, 0}, {2, 0, VK_FORMAT_R64_SFLOAT, 24}},
       .topology = VK_PRIMITIVE_TOPOLOGY_POINT_LIST});
  target.render([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    bindVertices(commands, data);
    vkCmdDraw(commands, 1, 1, 0, 0);
  });
  CHECK(differences(target.read(), Color{1, 2, 4, 8}) == "");
}

}  // namespace
}  // namespace tandem::test
