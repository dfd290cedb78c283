#include "wsi/shared_picture.hpp"

#include <fmt/core.h>

namespace tandem::wsi {

Result<std::unique_ptr<SharedPicture>> SharedPicture::make(VkExtent2D extent) {
  const auto failure = [&](const SystemError& cause) {
    return Error{VK_ERROR_OUT_OF_HOST_MEMORY,
                 fmt::format("no shared memory for a window of {}x{}: {}", extent.width,
                             extent.height, cause.message)};
  };
  auto shared = std::make_unique<SharedPicture>();
  shared->picture_.extent = extent;
  auto file = MemoryFile::create(shared->bytes());
  if (!file) return failure(file.error());
  auto mapping = Mapping::reserve(shared->bytes());
  if (!mapping) return failure(mapping.error());
  const auto mapped =
      file->mapOver({mapping->data(), mapping->size()}, 0, MemoryFile::Writes::shared);
  if (!mapped) return failure(mapped.error());

  shared->picture_.pixels = reinterpret_cast<uint32_t*>(mapping->data());
  shared->file_ = std::move(*file);
  shared->mapping_ = std::move(*mapping);
  return shared;
}

}  // namespace tandem::wsi
