#include "tools/client/picture.hpp"

#include <fmt/core.h>
#include <spng.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <memory>
#include <stdexcept>

namespace tandem::client {
namespace {

/// An open file with libspng's state for it.
class PngFile {
 public:
  PngFile(const std::string& path, bool writing)
      : failure_{fmt::format("cannot {} {}", writing ? "write" : "read", path)},
        codec_{spng_ctx_new(writing ? SPNG_CTX_ENCODER : 0), spng_ctx_free},
        file_{std::fopen(path.c_str(), writing ? "wb" : "rb"), std::fclose} {
    if (!file_) fail(std::strerror(errno));
    require(spng_set_png_file(codec(), file_.get()));
  }

  spng_ctx* codec() const { return codec_.get(); }

  void require(int status) const {
    if (status != 0) fail(std::ferror(file_.get()) ? std::strerror(errno) : spng_strerror(status));
  }

  void close() {
    if (std::fclose(file_.release()) != 0) fail(std::strerror(errno));
  }

 private:
  [[noreturn]] void fail(const char* cause) const {
    throw std::runtime_error(fmt::format("{}: {}", failure_, cause));
  }

  std::string failure_;
  std::unique_ptr<spng_ctx, void (*)(spng_ctx*)> codec_;
  std::unique_ptr<FILE, int (*)(FILE*)> file_;
};

}  // namespace

void savePng(const Picture& picture, const std::string& path) {
  std::vector<uint8_t> bytes;
  bytes.reserve(picture.pixels.size() * 3);
  for (const Pixel& pixel : picture.pixels) {
    bytes.insert(bytes.end(), {pixel.red, pixel.green, pixel.blue});
  }
  spng_ihdr header{.width = picture.width,
                   .height = picture.height,
                   .bit_depth = 8,
                   .color_type = SPNG_COLOR_TYPE_TRUECOLOR};
  PngFile png{path, true};
  png.require(spng_set_ihdr(png.codec(), &header));
  png.require(spng_encode_image(png.codec(), bytes.data(), bytes.size(), SPNG_FMT_PNG,
                                SPNG_ENCODE_FINALIZE));
  png.close();
}

Picture loadPng(const std::string& path) {
  const PngFile png{path, false};
  spng_ihdr header{};
  png.require(spng_get_ihdr(png.codec(), &header));
  Picture picture{header.width, header.height};
  png.require(spng_decode_image(png.codec(), picture.pixels.data(),
                                picture.pixels.size() * sizeof(Pixel), SPNG_FMT_RGBA8, 0));
  return picture;
}

}  // namespace tandem::client
