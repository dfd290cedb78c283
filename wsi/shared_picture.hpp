// A picture in memory that a display server can map too.
#pragma once

#include <memory>

#include "base/result.hpp"
#include "wsi/compositor.hpp"

namespace tandem::wsi {

class SharedPicture {
 public:
  static Result<std::unique_ptr<SharedPicture>> make(VkExtent2D extent);

  explicit SharedPicture(VkExtent2D extent) : picture_{.extent = extent} {}
  ~SharedPicture();
  SharedPicture(const SharedPicture&) = delete;
  SharedPicture& operator=(const SharedPicture&) = delete;

  const Picture& picture() const { return picture_; }
  size_t bytes() const { return pixelCount(picture_.extent) * sizeof(uint32_t); }
  /// The descriptor stays this object's.
  int file() const { return file_; }

 private:
  Picture picture_;
  int file_ = -1;
};

}  // namespace tandem::wsi
