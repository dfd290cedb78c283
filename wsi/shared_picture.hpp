// A picture in memory that a display server can map too.
#pragma once

#include <memory>

#include "base/result.hpp"
#include "platform/mapping.hpp"
#include "platform/memory_file.hpp"
#include "wsi/compositor.hpp"

namespace tandem::wsi {

class SharedPicture {
 public:
  static Result<std::unique_ptr<SharedPicture>> make(VkExtent2D extent);

  const Picture& picture() const { return picture_; }
  size_t bytes() const { return pixelCount(picture_.extent) * sizeof(uint32_t); }
  /// The descriptor stays this object's.
  int file() const { return file_.descriptor(); }

 private:
  Picture picture_;
  MemoryFile file_;
  Mapping mapping_;
};

}  // namespace tandem::wsi
