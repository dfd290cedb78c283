// How draws fetch vertices and assemble primitives.
#include <fmt/core.h>

#include <algorithm>

#include "tests/api/scene.hpp"
#include "tests/support/formats.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

constexpr uint32_t restartIndex = ~0U;

VkPrimitiveTopology listOf(VkPrimitiveTopology topology) {
  if (topology >= VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST) return VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST;
  return std::min(topology, VK_PRIMITIVE_TOPOLOGY_LINE_LIST);
}

/// The indices of the same primitives as a list, each with its provoking vertex first.
std::vector<uint32_t> assemble(VkPrimitiveTopology topology, const std::vector<uint32_t>& indices) {
  std::vector<uint32_t> list;
  std::vector<uint32_t> run;
  const auto emit = [&](std::initializer_list<size_t> places) {
    for (const size_t place : places) list.push_back(run[place]);
  };
  for (const uint32_t index : indices) {
    if (index == restartIndex) {
      run.clear();
      continue;
    }
    const size_t n = run.size();
    run.push_back(index);
    if (topology == VK_PRIMITIVE_TOPOLOGY_POINT_LIST) emit({n});
    if (topology == VK_PRIMITIVE_TOPOLOGY_LINE_LIST && n % 2 == 1) emit({n - 1, n});
    if (topology == VK_PRIMITIVE_TOPOLOGY_LINE_STRIP && n >= 1) emit({n - 1, n});
    if (topology == VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST && n % 3 == 2) emit({n - 2, n - 1, n});
    if (topology == VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP && n >= 2)
      emit({n - 2, n - 1 + n % 2, n - n % 2});
    if (topology == VK_PRIMITIVE_TOPOLOGY_TRIANGLE_FAN && n >= 2) emit({n - 1, n, 0});
  }
  return list;
}

TEST_CASE("every topology, indexed or not, draws what its list of primitives draws", "[raster]") {
  const auto topology = static_cast<VkPrimitiveTopology>(GENERATE(range(0, 6)));
  Context context;
  const Target target{context};
  Random random{topology};
  // Long enough for strips and fans to cross the chunks that a draw is split into.
  constexpr uint32_t count = 10000;
  Vertices vertices;
  std::vector<uint32_t> sequence;
  for (uint32_t index = 0; index < count; ++index) {
    const double x = random.real(0, 32);
    vertices.push_back(vertexAt(target, x, random.real(0, 32), {1, index % 509 + 0.0, 0, 0}));
    sequence.push_back(index);
  }
  const Buffer vertexBuffer = upload(context, vertices);
  GraphicsOptions options{.fragment = flatFragment,
                          .topology = topology,
                          .primitiveRestart = topology != listOf(topology),
                          .raster = {.cullMode = VK_CULL_MODE_BACK_BIT},
                          .blend = {additive}};
  const Pipeline pipeline = target.pipeline(withVertices(options));

  std::vector<uint32_t> shuffled(count);
  for (uint32_t at = 0; at < count; ++at) {
    const bool restart = options.primitiveRestart && at % 4000 < 900 && random.oneIn(6);
    shuffled[at] = restart ? restartIndex : random.below(at % 2000 < 1000 ? 40 : count);
  }
  options.topology = listOf(topology);
  options.primitiveRestart = false;

  for (const uint32_t indexBytes : {0, 2, 4}) {
    const Buffer indices =
        indexBytes == 2 ? upload(context, std::vector<uint16_t>(shuffled.begin(), shuffled.end()))
                        : upload(context, shuffled);
    target.render([&](VkCommandBuffer commands) {
      pipeline.bind(commands);
      bindVertices(commands, vertexBuffer);
      vkCmdBindIndexBuffer(commands, indices.handle, 0,
                           indexBytes == 2 ? VK_INDEX_TYPE_UINT16 : VK_INDEX_TYPE_UINT32);
      if (indexBytes == 0)
        vkCmdDraw(commands, count, 1, 0, 0);
      else
        vkCmdDrawIndexed(commands, count, 1, 0, 0, 0);
    });
    const Picture actual = target.read();

    Vertices list;
    for (const uint32_t index : assemble(topology, indexBytes == 0 ? sequence : shuffled))
      list.push_back(vertices[index]);
    drawVertices(context, target, list, options);
    CAPTURE(topology, indexBytes);
    CHECK(actual.at(16, 16)[0] > 0);
    CHECK(differences(actual, target.read()) == "");
  }
}

TEST_CASE("direct and indirect draws give shaders the right indices and attributes", "[raster]") {
  const bool indexed = GENERATE(false, true);
  Context context;
  const Target target{context, {.extent = {64, 16}}};
  // Each vertex is a point in the column of its index and the row of its instance.
  const Pipeline pipeline = target.pipeline(
      {.vertex = R"(
         layout(location = 0) in float perVertex;
         layout(location = 5) in float perInstance;
         layout(location = 0) out vec4 color;
         void main() {
           gl_Position = vec4((vec2(gl_VertexIndex, gl_InstanceIndex) + 0.5) / vec2(32, 8) - 1, 0, 1);
           gl_PointSize = 1;
           color = vec4(perVertex + 1000 * perInstance, gl_BaseVertex, gl_BaseInstance, gl_DrawID);
         })",
       .fragment = flatFragment,
       .vertexBuffers = {{0, 4}, {3, 8, VK_VERTEX_INPUT_RATE_INSTANCE}},
       .attributes = {{0, 0, VK_FORMAT_R32_SFLOAT, 0}, {5, 3, VK_FORMAT_R32_SFLOAT, 4}},
       .topology = VK_PRIMITIVE_TOPOLOGY_POINT_LIST});
  std::vector<float> ramp(100);
  std::vector<uint16_t> descending(64);
  for (size_t index = 0; index < ramp.size(); ++index) ramp[index] = static_cast<float>(index);
  for (size_t index = 0; index < 64; ++index) descending[index] = static_cast<uint16_t>(63 - index);
  const Buffer attributes = upload(context, ramp);
  const Buffer indices = upload(context, descending);

  const std::vector<VkDrawIndexedIndirectCommand> draws{
      {37, 3, 2, -5, 1}, {0, 4, 0, 0, 0}, {9, 0, 0, 0, 0}, {5, 7, 30, 11, 8}};
  std::vector<uint32_t> arguments{0};
  for (const auto& [count, instances, first, offset, firstInstance] : draws)
    arguments.insert(arguments.end(),
                     {count, instances, first,
                      indexed ? static_cast<uint32_t>(offset) : firstInstance, firstInstance, 0});
  const Buffer argumentBuffer = upload(context, arguments);

  for (const bool indirect : {false, true}) {
    target.render([&](VkCommandBuffer commands) {
      pipeline.bind(commands);
      bindVertices(commands, attributes, 0, 8);
      bindVertices(commands, attributes, 3);
      vkCmdBindIndexBuffer(commands, indices.handle, 2, VK_INDEX_TYPE_UINT16);
      if (indirect) {
        (indexed ? vkCmdDrawIndexedIndirect : vkCmdDrawIndirect)(commands, argumentBuffer.handle, 4,
                                                                 countOf(draws), 24);
        return;
      }
      for (const auto& [count, instances, first, offset, firstInstance] : draws)
        indexed ? vkCmdDrawIndexed(commands, count, instances, first, offset, firstInstance)
                : vkCmdDraw(commands, count, instances, first, firstInstance);
    });
    Picture expected{{64, 16, 1}};
    for (size_t number = 0; number < draws.size(); ++number) {
      const VkDrawIndexedIndirectCommand& draw = draws[number];
      const VkRect2D invocations{
          {static_cast<int>(draw.firstIndex), static_cast<int>(draw.firstInstance)},
          {draw.indexCount, draw.instanceCount}};
      forEachPixel(invocations, [&](int place, int instance) {
        const int vertex = indexed ? descending[place + 1] + draw.vertexOffset : place;
        expected.at(vertex, instance) = {vertex + 2 + 1000.0 * (2 * instance + 1),
                                         1.0 * (indexed ? draw.vertexOffset : invocations.offset.x),
                                         1.0 * draw.firstInstance,
                                         indirect ? static_cast<double>(number) : 0};
      });
    }
    CAPTURE(indexed, indirect);
    CHECK(differences(target.read(), expected) == "");
  }
}

/// The attributes that each of `count` vertices receives, in a row for each vertex.
Picture fetchAttributes(Context& context, const std::vector<FormatInfo>& formats,
                        const Buffer& data, uint32_t stride, uint32_t count) {
  const Buffer results = makeBuffer(context, formats.size() * count * 16);
  GraphicsOptions options{.vertex = "layout(binding = 0) writeonly buffer B { uvec4 results[]; };",
                          .bindings = {storageBuffer(results)},
                          .vertexBuffers = {{0, stride}},
                          .topology = VK_PRIMITIVE_TOPOLOGY_POINT_LIST,
                          .raster = {.rasterizerDiscardEnable = VK_TRUE}};
  std::string body;
  for (uint32_t location = 0; location < formats.size(); ++location) {
    const FormatInfo& format = formats[location];
    options.attributes.push_back({location, 0, format.format, location * 16});
    options.vertex +=
        fmt::format("layout(location = {0}) in {1}vec4 a{0};\n", location, glslPrefix(format));
    body += fmt::format("results[gl_VertexIndex * {} + {}] = {}(a{});\n", formats.size(), location,
                        format.isInteger() ? "uvec4" : "floatBitsToUint", location);
  }
  options.vertex += "void main() { gl_PointSize = 1;\n" + body + "}";
  const Target target{context};
  const Pipeline pipeline = target.pipeline(options);
  target.render([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    bindVertices(commands, data);
    vkCmdDraw(commands, count, 1, 0, 0);
  });
  Picture picture{{countOf(formats), count, 1}};
  picture.forEach([&](int x, int y, int) {
    picture.at(x, y) =
        decodeTexel(shaderFormat(formats[x]), results.mapped + picture.indexOf(x, y, 0) * 16);
  });
  return picture;
}

TEST_CASE("every vertex format is converted", "[shader]") {
  Context context;
  std::vector<FormatInfo> remaining = formatsWhere([&](const FormatInfo& format) {
    return (context.formatProperties(format.format).bufferFeatures &
            VK_FORMAT_FEATURE_VERTEX_BUFFER_BIT) != 0;
  });
  constexpr uint32_t stride = 16 * 16 + 4;
  constexpr uint32_t count = 37;
  const Bytes data = Random{1}.integers<uint8_t>(size_t{stride} * count);
  const Buffer buffer = upload(context, data);
  while (!remaining.empty()) {
    const auto first = remaining.end() - std::min<ptrdiff_t>(16, std::ssize(remaining));
    const std::vector formats(first, remaining.end());
    remaining.erase(first, remaining.end());
    const auto expected = [&](int location, int vertex) {
      return decodeTexel(formats[location].format, &data[vertex * stride + location * 16]);
    };
    CAPTURE(formats[0].format);
    CHECK(differences(fetchAttributes(context, formats, buffer, stride, count), expected,
                      {1e-37, 3e-7}) == "");
  }
}

TEST_CASE("attributes beyond a robust buffer read as zero, and a stride of 0 repeats", "[shader]") {
  Context context{{.robustBufferAccess = true}};
  const Buffer buffer = upload<float>(context, {1, 2, 3, 4, 5, 6});
  const std::vector formats{formatInfo(VK_FORMAT_R32G32_SFLOAT)};
  const auto bounded = [](int, int vertex) {
    return vertex < 3 ? Color{2.0 * vertex + 1, 2.0 * vertex + 2, 0, 1} : Color{0, 0, 0, anyValue};
  };
  CHECK(differences(fetchAttributes(context, formats, buffer, 8, 3000), bounded) == "");
  CHECK(differences(fetchAttributes(context, formats, buffer, 0, 20), {1, 2, 0, 1}) == "");
}

TEST_CASE("each of many small draws keeps the state that it was recorded with", "[raster]") {
  Context context;
  const Target target{context, {.extent = {100, 70}}};
  const auto tinted = [&](const char* green) {
    return target.pipeline({.fragment = fmt::format(R"(
      layout(push_constant) uniform P {{ float red; }};
      layout(location = 0) out vec4 result;
      void main() {{ result = vec4(red, {}, 0, 0); }})",
                                                    green)});
  };
  const std::array pipelines{tinted("0"), tinted("1")};
  Picture expected{{100, 70, 1}};
  Random random{2};
  target.render([&](VkCommandBuffer commands) {
    for (int number = 0; number < 1500; ++number) {
      const uint32_t which = random.below(2);
      const VkRect2D area{{random.between(0, 90), random.between(0, 60)},
                          {1 + random.below(10), 1 + random.below(10)}};
      pipelines[which].bind(commands);
      pipelines[which].push(commands, static_cast<float>(number));
      setViewport(commands, area);
      vkCmdDraw(commands, 3, 1, 0, 0);
      forEachPixel(area, [&](int x, int y) { expected.at(x, y) = {1.0 * number, 1.0 * which}; });
    }
  });
  CHECK(differences(target.read(), expected) == "");
}

}  // namespace
}  // namespace tandem::test
