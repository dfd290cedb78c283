#include "base/png.hpp"

#include <spng.h>

#include <algorithm>
#include <memory>
#include <vector>

namespace tandem {
namespace {

/// PNG's colours are not multiplied by their alpha.
uint32_t toRgba(uint32_t pixel) {
  const uint32_t alpha = pixel >> 24;
  const auto channel = [&](uint32_t shift) {
    const uint32_t value = pixel >> shift & 0xff;
    return alpha == 0xff || alpha == 0 ? value
                                       : std::min((value * 0xff + alpha / 2) / alpha, 0xffU);
  };
  return alpha << 24 | channel(0) << 16 | channel(8) << 8 | channel(16);
}

int pass(spng_ctx*, void* write, void* bytes, size_t count) noexcept try {
  const auto& sink = *static_cast<std::function<bool(std::string_view)>*>(write);
  return sink({static_cast<const char*>(bytes), count}) ? SPNG_OK : SPNG_IO_ERROR;
} catch (const std::bad_alloc&) {
  return SPNG_IO_ERROR;
}

}  // namespace

// Goes row by row, so that no second copy of the picture is needed.
bool encodePng(const uint32_t* pixels, VkExtent2D extent,
               std::function<bool(std::string_view)> write) {
  const std::unique_ptr<spng_ctx, void (*)(spng_ctx*)> encoder{spng_ctx_new(SPNG_CTX_ENCODER),
                                                               spng_ctx_free};
  if (!encoder) return false;
  spng_ihdr header{.width = extent.width,
                   .height = extent.height,
                   .bit_depth = 8,
                   .color_type = SPNG_COLOR_TYPE_TRUECOLOR_ALPHA};
  spng_set_png_stream(encoder.get(), pass, &write);
  spng_set_ihdr(encoder.get(), &header);
  // The application waits for its frame, so speed counts for more than size.
  spng_set_option(encoder.get(), SPNG_IMG_COMPRESSION_LEVEL, 1);
  spng_set_option(encoder.get(), SPNG_FILTER_CHOICE, SPNG_FILTER_CHOICE_SUB);
  int status = spng_encode_image(encoder.get(), nullptr, 0, SPNG_FMT_PNG,
                                 SPNG_ENCODE_PROGRESSIVE | SPNG_ENCODE_FINALIZE);
  std::vector<uint32_t> row(header.width);
  for (uint32_t y = 0; y < header.height && status == SPNG_OK; ++y, pixels += row.size()) {
    std::transform(pixels, pixels + row.size(), row.begin(), toRgba);
    status = spng_encode_row(encoder.get(), row.data(), row.size() * sizeof(uint32_t));
  }
  return status == SPNG_EOI;
}

}  // namespace tandem
