#include "tests/api/scene.hpp"

#include <algorithm>

namespace tandem::test {
namespace {

/// Positive where `point` is to the right of the way from `from` to `to`, with y pointing down.
int64_t side(Point from, Point to, Point point) {
  return (to.x - from.x) * (point.y - from.y) - (to.y - from.y) * (point.x - from.x);
}

bool insideClockwiseEdge(Point from, Point to, Point sample) {
  const bool topOrLeft = to.y < from.y || (to.y == from.y && to.x > from.x);
  return side(from, to, sample) >= (topOrLeft ? 0 : 1);
}

std::array<float, 4> narrow(const Color& color) {
  std::array<float, 4> result{};
  std::ranges::copy(color, result.begin());
  return result;
}

}  // namespace

Vertex vertexAt(const Target& target, double x, double y, const Color& color, double z, double w) {
  const auto [width, height] = target.area().extent;
  return {narrow({(2 * x / width - 1) * w, (2 * y / height - 1) * w, z * w, w}), narrow(color)};
}

void addRectangle(Vertices& vertices, const Target& target, const VkRect2D& rectangle,
                  const Color& color, double z, bool flipped) {
  for (const uint32_t corner : {0, 2, 1, 1, 2, 3}) {
    const uint32_t across = flipped ? corner / 2 : corner % 2;
    const uint32_t down = flipped ? corner % 2 : corner / 2;
    vertices.push_back(vertexAt(target, rectangle.offset.x + across * rectangle.extent.width,
                                rectangle.offset.y + down * rectangle.extent.height, color, z));
  }
}

VkRect2D randomRectangle(Random& random, VkExtent2D within) {
  const VkExtent2D size{1 + random.below(within.width), 1 + random.below(within.height)};
  return {{static_cast<int32_t>(random.below(within.width - size.width + 1)),
           static_cast<int32_t>(random.below(within.height - size.height + 1))},
          size};
}

Color randomColor(Random& random, float low, float high) {
  return {random.real(low, high), random.real(low, high), random.real(low, high),
          random.real(low, high)};
}

Picture randomPicture(Random& random, VkExtent3D extent) {
  Picture picture{extent};
  for (Color& texel : picture.texels) texel = randomColor(random);
  return picture;
}

void forEachPixel(const VkRect2D& rectangle, const std::function<void(int, int)>& visit) {
  for (int y = 0; y < static_cast<int>(rectangle.extent.height); ++y)
    for (int x = 0; x < static_cast<int>(rectangle.extent.width); ++x)
      visit(rectangle.offset.x + x, rectangle.offset.y + y);
}

std::string vertexShader(const std::string& declarations, const std::string& statements) {
  return declarations + R"(
    layout(location = 0) in vec4 position;
    layout(location = 1) in vec4 givenColor;
    layout(location = 0) out vec4 color;
    void main() {
      gl_Position = position;
      gl_PointSize = 1;
      color = givenColor;)" +
         statements + "}";
}

GraphicsOptions withVertices(GraphicsOptions options) {
  if (options.vertex == fullScreenVertex) options.vertex = vertexShader();
  if (options.fragment.empty())
    options.fragment = R"(
      layout(location = 0) in vec4 color;
      layout(location = 0) out vec4 result;
      void main() { result = color; })";
  options.vertexBuffers.push_back({0, sizeof(Vertex)});
  options.attributes.push_back({0, 0, VK_FORMAT_R32G32B32A32_SFLOAT, offsetof(Vertex, position)});
  options.attributes.push_back({1, 0, VK_FORMAT_R32G32B32A32_SFLOAT, offsetof(Vertex, color)});
  return options;
}

void drawVertices(Context& context, const Target& target, const Vertices& vertices,
                  const GraphicsOptions& options) {
  const Pipeline pipeline = target.pipeline(withVertices(options));
  const Buffer buffer = upload(context, vertices);
  target.render([&](VkCommandBuffer commands) {
    pipeline.bind(commands);
    bindVertices(commands, buffer);
    vkCmdDraw(commands, countOf(vertices), 1, 0, 0);
  });
}

VkStencilOpState randomStencil(Random& random) {
  const auto operation = [&] { return static_cast<VkStencilOp>(random.below(8)); };
  const auto mask = [&] { return random.oneIn(2) ? ~0U : random.word(); };
  return {operation(),
          operation(),
          operation(),
          static_cast<VkCompareOp>(random.below(8)),
          mask(),
          mask(),
          random.pick({0U, 1U, 254U, 255U, random.below(256)})};
}

bool passes(VkCompareOp compare, double incoming, double stored) {
  // Each operator's value has a bit for each of the outcomes that it accepts.
  if (incoming < stored) return (compare & VK_COMPARE_OP_LESS) != 0;
  return (compare & (incoming == stored ? VK_COMPARE_OP_EQUAL : VK_COMPARE_OP_GREATER)) != 0;
}

bool Triangle::isCounterClockwise() const { return side(corners[0], corners[1], corners[2]) < 0; }

bool Triangle::covers(Point sample) const {
  auto [a, b, c] = corners;
  if (isCounterClockwise()) std::swap(b, c);
  return insideClockwiseEdge(a, b, sample) && insideClockwiseEdge(b, c, sample) &&
         insideClockwiseEdge(c, a, sample);
}

void Triangle::rasterize(VkExtent2D extent, Point offset,
                         const std::function<void(int, int)>& visit) const {
  const auto [left, right] = std::minmax({corners[0].x, corners[1].x, corners[2].x});
  const auto [top, bottom] = std::minmax({corners[0].y, corners[1].y, corners[2].y});
  const int64_t lastX = std::min<int64_t>(right / subpixels, extent.width - 1);
  const int64_t lastY = std::min<int64_t>(bottom / subpixels, extent.height - 1);
  for (int64_t y = std::max<int64_t>(top / subpixels, 0); y <= lastY; ++y)
    for (int64_t x = std::max<int64_t>(left / subpixels, 0); x <= lastX; ++x)
      if (covers({x * subpixels + offset.x, y * subpixels + offset.y}))
        visit(static_cast<int>(x), static_cast<int>(y));
}

void Triangle::addTo(Vertices& vertices, const Target& target, const Color& color, double z) const {
  for (const Point corner : corners)
    vertices.push_back(vertexAt(target, static_cast<double>(corner.x) / subpixels,
                                static_cast<double>(corner.y) / subpixels, color, z));
}

Triangle randomTriangle(Random& random, VkExtent2D extent, int reach) {
  const int64_t grid = random.pick({1, 32, 128});
  const auto coordinate = [&](int64_t centre, int64_t size) {
    const int64_t wanted = centre + random.between(-reach * 256, reach * 256);
    return std::clamp<int64_t>(wanted, 0, size * subpixels) / grid * grid;
  };
  const Point centre{random.below(extent.width * subpixels),
                     random.below(extent.height * subpixels)};
  Triangle triangle;
  for (Point& corner : triangle.corners)
    corner = {coordinate(centre.x, extent.width), coordinate(centre.y, extent.height)};
  return triangle;
}

}  // namespace tandem::test
