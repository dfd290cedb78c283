// Capturing vertices in buffers.
#include "tests/api/scene.hpp"
#include "tests/support/harness.hpp"

namespace tandem::test {
namespace {

constexpr int untouched = -1;

class Capture {
 public:
  explicit Capture(uint32_t devices = 1)
      : context{withExtension(VK_EXT_TRANSFORM_FEEDBACK_EXTENSION_NAME,
                              VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TRANSFORM_FEEDBACK_FEATURES_EXT,
                              devices)} {}

  Buffer makeWords(size_t count) {
    return upload(context, std::vector(count, untouched),
                  {.memory = {.deviceLocal = true},
                   .extraUsage = VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_BUFFER_BIT_EXT |
                                 VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_COUNTER_BUFFER_BIT_EXT});
  }

  void bind(VkCommandBuffer commands, uint32_t binding, const Buffer& buffer,
            VkDeviceSize offset = 0) const {
    context.function<PFN_vkCmdBindTransformFeedbackBuffersEXT>(
        "vkCmdBindTransformFeedbackBuffersEXT")(commands, binding, 1, &buffer.handle, &offset,
                                                nullptr);
  }

  /// The counters, which may be null, are those of binding 0.
  void draw(VkCommandBuffer commands, uint32_t vertices, uint32_t instances = 1,
            const Buffer* resumeFrom = nullptr, const Buffer* saveTo = nullptr) const {
    const auto call = [&](const char* name, const Buffer* counter) {
      context.function<PFN_vkCmdBeginTransformFeedbackEXT>(name)(
          commands, 0, counter != nullptr ? 1 : 0, counter != nullptr ? &counter->handle : nullptr,
          nullptr);
    };
    call("vkCmdBeginTransformFeedbackEXT", resumeFrom);
    vkCmdDraw(commands, vertices, instances, 0, 0);
    call("vkCmdEndTransformFeedbackEXT", saveTo);
  }

  Context context;
  Target target{context};
};

GraphicsOptions capturing(VkPrimitiveTopology topology) {
  return {.vertex = R"(#extension GL_EXT_device_group : require
            layout(location = 0, xfb_buffer = 0, xfb_stride = 12, xfb_offset = 4) out ivec2 ids;
            void main() {
              ids = ivec2(gl_VertexIndex, gl_InstanceIndex + 10 * gl_DeviceIndex);
              gl_PointSize = 1;
            })",
          .topology = topology,
          .raster = {.rasterizerDiscardEnable = VK_TRUE}};
}

TEST_CASE("whole primitives are captured in order, until the buffer is full", "[raster]") {
  Capture test;
  constexpr int each = 2500;
  constexpr int room = 2 * each + 100;
  const Buffer buffer = test.makeWords(1 + 6 * room + 5);
  const Pipeline pipeline = test.target.pipeline(capturing(VK_PRIMITIVE_TOPOLOGY_LINE_STRIP));
  VkQueryPool pool = makeQueries(test.context, VK_QUERY_TYPE_TRANSFORM_FEEDBACK_STREAM_EXT, 1);
  test.target.render([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    test.bind(commands, 0, buffer, 4);
    vkCmdBeginQuery(commands, pool, 0, 0);
    test.draw(commands, each + 1, 3);
    vkCmdEndQuery(commands, pool, 0);
  });
  std::vector expected{untouched};
  for (int line = 0; line < room; ++line)
    for (const int end : {0, 1})
      expected.insert(expected.end(), {untouched, line % each + end, line / each});
  expected.resize(expected.size() + 5, untouched);
  CHECK(differences(readBuffer<int>(test.context, buffer), expected) == "");
  CHECK(awaitResults(test.context, pool, 1, 2) == std::vector<uint64_t>{room, uint64_t{3} * each});
}

TEST_CASE("each device resumes from its own counter, and draws what it counted", "[raster]") {
  Capture test{2};
  const Buffer buffer = test.makeWords(60);
  const Buffer counter = test.makeWords(1);
  const Pipeline pipeline = test.target.pipeline(capturing(VK_PRIMITIVE_TOPOLOGY_POINT_LIST));
  const auto capture = [&](uint32_t mask, uint32_t vertices, const Buffer* resumeFrom) {
    test.target.render([&](VkCommandBuffer commands) {
      pipeline.bind(commands);
      test.bind(commands, 0, buffer);
      vkCmdSetDeviceMask(commands, mask);
      test.draw(commands, vertices, 1, resumeFrom, &counter);
    });
  };
  capture(0b01, 3, nullptr);
  capture(0b10, 7, nullptr);
  capture(0b11, 2, &counter);

  const Pipeline counting = test.target.pipeline(
      {.vertex = R"(void main() {
         gl_Position = vec4((gl_VertexIndex + 0.5) / 16 - 1, 0, 0, 1);
         gl_PointSize = 64;
       })",
       .fragment = "layout(location = 0) out vec4 result; void main() { result = vec4(1); }",
       .topology = VK_PRIMITIVE_TOPOLOGY_POINT_LIST,
       .blend = {additive}});
  test.target.render([&](VkCommandBuffer commands) {
    counting.bind(commands);
    test.context.function<PFN_vkCmdDrawIndirectByteCountEXT>("vkCmdDrawIndirectByteCountEXT")(
        commands, 1, 0, counter.handle, 0, 12, 12);
  });

  for (const uint32_t device : {0, 1}) {
    const int first = device == 0 ? 3 : 7;
    std::vector<int> expected;
    for (int index = 0; index < first + 2; ++index)
      expected.insert(expected.end(), {untouched, index % first, 10 * static_cast<int>(device)});
    expected.resize(60, untouched);
    CAPTURE(device);
    CHECK(readBuffer<int>(test.context, buffer, device) == expected);
    CHECK(readBuffer<int>(test.context, counter, device)[0] == 12 * (first + 2));
    CHECK(readPicture(test.context, test.target.color(), {.device = device}).at(5, 5)[0] ==
          first + 1);
  }
}

TEST_CASE("each stream of a geometry shader fills its own buffer", "[raster]") {
  Capture test;
  const std::array buffers{test.makeWords(400), test.makeWords(400)};
  const Pipeline pipeline = test.target.pipeline({.vertex = "void main() {}",
                                                  .geometry = R"(
         layout(points) in;
         layout(points, max_vertices = 4) out;
         layout(location = 0, stream = 0, xfb_buffer = 0, xfb_offset = 0) out int some;
         layout(location = 1, stream = 1, xfb_buffer = 1, xfb_offset = 0) out int others[2];
         void main() {
           for (int i = 0; i < gl_PrimitiveIDIn % 4; ++i) {
             some = 10 * gl_PrimitiveIDIn + i;
             gl_PointSize = 1;
             EmitStreamVertex(0);
           }
           others = int[](gl_PrimitiveIDIn, 7);
           if (gl_PrimitiveIDIn % 3 == 0) EmitStreamVertex(1);
         })",
                                                  .topology = VK_PRIMITIVE_TOPOLOGY_POINT_LIST,
                                                  .raster = {.rasterizerDiscardEnable = VK_TRUE}});
  test.target.render([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    test.bind(commands, 0, buffers[0]);
    test.bind(commands, 1, buffers[1]);
    test.draw(commands, 200);
  });
  std::array<std::vector<int>, 2> expected;
  for (int point = 0; point < 200; ++point) {
    for (int index = 0; index < point % 4; ++index) expected[0].push_back(10 * point + index);
    if (point % 3 == 0) expected[1].insert(expected[1].end(), {point, 7});
  }
  for (const size_t stream : {0, 1}) {
    expected[stream].resize(400, untouched);
    CHECK(differences(readBuffer<int>(test.context, buffers[stream]), expected[stream]) == "");
  }
}

TEST_CASE("a structure with a double is captured at multiples of eight bytes", "[raster]") {
  Capture test;
  const Buffer buffer = test.makeWords(10);
  GraphicsOptions options = capturing(VK_PRIMITIVE_TOPOLOGY_POINT_LIST);
  options.vertex = R"(
    struct Part { double wide; int narrow; };
    struct Whole { int first; Part parts[2]; };
    layout(location = 0, xfb_buffer = 0, xfb_stride = 40, xfb_offset = 0) out Whole whole;
    void main() {
      whole = Whole(1, Part[](Part(2, 3), Part(2, 4)));
      gl_PointSize = 1;
    })";
  const Pipeline pipeline = test.target.pipeline(options);
  test.target.render([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    test.bind(commands, 0, buffer);
    test.draw(commands, 1);
  });
  constexpr int highOfTwo = 0x40000000;
  CHECK(readBuffer<int>(test.context, buffer) ==
        std::vector{1, untouched, 0, highOfTwo, 3, untouched, 0, highOfTwo, 4, untouched});
}

}  // namespace
}  // namespace tandem::test
