// A contact sheet: a small, labelled copy of each device's instance of an image.
#pragma once

#include <string_view>

#include "tools/client/picture.hpp"

namespace tandem::demo {

class Sheet {
 public:
  /// The size is that of one instance.
  Sheet(uint32_t width, uint32_t height, uint32_t deviceCount);

  void show(uint32_t device, const client::Picture& instance);
  const client::Picture& picture() const { return picture_; }

 private:
  void write(std::string_view text, uint32_t left, uint32_t top);

  /// Also the factor that instances shrink by, so that the sheet is about as wide as one of them.
  uint32_t columns_;
  uint32_t cellWidth_;
  uint32_t cellHeight_;
  client::Picture picture_;
};

}  // namespace tandem::demo
