#include "wsi/shared_picture.hpp"

#include <fmt/core.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

namespace tandem::wsi {

Result<std::unique_ptr<SharedPicture>> SharedPicture::make(VkExtent2D extent) {
  const auto failure = [&] {
    return Error{VK_ERROR_OUT_OF_HOST_MEMORY,
                 fmt::format("no shared memory for a window of {}x{}: {}", extent.width,
                             extent.height, std::generic_category().message(errno))};
  };
  auto shared = std::make_unique<SharedPicture>(extent);
  shared->file_ = memfd_create("tandem-window", MFD_CLOEXEC);
  if (shared->file_ < 0) return failure();
  if (ftruncate(shared->file_, static_cast<off_t>(shared->bytes())) != 0) return failure();
  void* pixels =
      mmap(nullptr, shared->bytes(), PROT_READ | PROT_WRITE, MAP_SHARED, shared->file_, 0);
  if (pixels == MAP_FAILED) return failure();
  shared->picture_.pixels = static_cast<uint32_t*>(pixels);
  return shared;
}

SharedPicture::~SharedPicture() {
  if (picture_.pixels != nullptr) munmap(picture_.pixels, bytes());
  if (file_ >= 0) close(file_);
}

}  // namespace tandem::wsi
