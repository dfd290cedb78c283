#include "rasterizer/geometry/feedback.hpp"

#include <algorithm>
#include <cstring>

namespace tandem::raster {

void captureFeedback(const jit::ir::Shader& shader, uint32_t stream,
                     const StagePrimitives& primitives, const DrawResults& results) {
  const auto forEachBuffer = [&](const auto& visit) {
    for (size_t index = 0; index < shader.feedback.size(); ++index) {
      const jit::ir::FeedbackLayout& layout = shader.feedback[index];
      FeedbackBuffer& buffer = (*results.feedback)[index];
      if (layout.stream == stream && layout.strideBytes != 0 && buffer.bytes.data() != nullptr)
        visit(layout, buffer);
    }
  };

  uint64_t fitting = primitives.size();
  forEachBuffer([&](const jit::ir::FeedbackLayout& layout, const FeedbackBuffer& buffer) {
    const uint64_t room =
        buffer.bytes.size() - std::min<uint64_t>(buffer.offset, buffer.bytes.size());
    fitting = std::min(fitting, room / layout.strideBytes / primitives.verticesEach);
  });
  forEachBuffer([&](const jit::ir::FeedbackLayout& layout, FeedbackBuffer& buffer) {
    for (const uint32_t vertex :
         std::span{primitives.vertices}.first(fitting * primitives.verticesEach)) {
      for (const auto [word, offset] : layout.captures) {
        const uint32_t value = primitives.word(vertex, word);
        if (offset + sizeof value <= layout.strideBytes)
          std::memcpy(&buffer.bytes[buffer.offset + offset], &value, sizeof value);
      }
      buffer.offset += layout.strideBytes;
    }
  });
  if (StreamCounts* counts = results.streams[stream]) {
    counts->written += fitting;
    counts->needed += primitives.size();
  }
}

}  // namespace tandem::raster
