#include "wsi/capture.hpp"

#include <fmt/core.h>
#include <spng.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <vector>

namespace tandem::wsi {
namespace {

uint32_t toRgba(uint32_t pixel) {
  return (pixel & 0xff00ff00) | (pixel >> 16 & 0xff) | (pixel & 0xff) << 16;
}

/// Goes row by row, so that no second copy of the picture is needed.
bool encode(std::FILE* file, const Picture& picture) {
  const std::unique_ptr<spng_ctx, void (*)(spng_ctx*)> encoder{spng_ctx_new(SPNG_CTX_ENCODER),
                                                               spng_ctx_free};
  if (!encoder) return false;
  spng_ihdr header{.width = picture.extent.width,
                   .height = picture.extent.height,
                   .bit_depth = 8,
                   .color_type = SPNG_COLOR_TYPE_TRUECOLOR_ALPHA};
  spng_set_png_file(encoder.get(), file);
  spng_set_ihdr(encoder.get(), &header);
  // The application waits for its frame, so speed counts for more than size.
  spng_set_option(encoder.get(), SPNG_IMG_COMPRESSION_LEVEL, 1);
  spng_set_option(encoder.get(), SPNG_FILTER_CHOICE, SPNG_FILTER_CHOICE_SUB);
  int status = spng_encode_image(encoder.get(), nullptr, 0, SPNG_FMT_PNG,
                                 SPNG_ENCODE_PROGRESSIVE | SPNG_ENCODE_FINALIZE);
  std::vector<uint32_t> row(header.width);
  for (uint32_t y = 0; y < header.height && status == SPNG_OK; ++y) {
    std::transform(picture.row(y), picture.row(y + 1), row.begin(), toRgba);
    status = spng_encode_row(encoder.get(), row.data(), row.size() * sizeof(uint32_t));
  }
  return status == SPNG_EOI;
}

}  // namespace

std::optional<std::string> nextCaptureStem(const Settings& settings) {
  static std::atomic<uint64_t> framesPresented = 0;
  const uint64_t frame = framesPresented++;
  const auto [first, last] = settings.captureFrames;
  if (settings.captureDirectory.empty() || frame < first || frame > last) return std::nullopt;
  return fmt::format("{}/frame-{:06}", settings.captureDirectory, frame);
}

Result<void> savePng(const std::string& path, const Picture& picture) {
  const auto failure = [&](std::error_code cause) {
    return Error{.message = fmt::format("cannot save the frame {}: {}", path, cause.message())};
  };
  std::error_code cause;
  std::filesystem::create_directories(std::filesystem::path{path}.parent_path(), cause);
  if (cause) return failure(cause);

  const std::string draft = fmt::format("{}.{}.part", path, getpid());
  std::FILE* file = std::fopen(draft.c_str(), "wbe");
  if (file == nullptr) return failure({errno, std::generic_category()});
  const bool encoded = encode(file, picture);
  if (std::fclose(file) == 0 && encoded && std::rename(draft.c_str(), path.c_str()) == 0) return {};
  cause = {errno, std::generic_category()};
  std::remove(draft.c_str());
  return failure(cause);
}

}  // namespace tandem::wsi
