#include "wsi/capture.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstdio>
#include <filesystem>

#include "base/png.hpp"

namespace tandem::wsi {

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

  const std::string partial = fmt::format("{}.{}.part", path, getpid());
  std::FILE* file = std::fopen(partial.c_str(), "wbe");
  if (file == nullptr) return failure({errno, std::generic_category()});
  const bool encoded = encodePng(picture.pixels, picture.extent, [file](std::string_view bytes) {
    return std::fwrite(bytes.data(), 1, bytes.size(), file) == bytes.size();
  });
  if (std::fclose(file) == 0 && encoded && std::rename(partial.c_str(), path.c_str()) == 0)
    return {};
  cause = {errno, std::generic_category()};
  std::remove(partial.c_str());
  return failure(cause);
}

}  // namespace tandem::wsi
