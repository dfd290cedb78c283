// The compiled forms of one pipeline. Formats and filters arrive with the descriptors, so code is
// specialised on what is bound when it first runs.
#pragma once

#include <algorithm>
#include <list>
#include <memory_resource>
#include <mutex>
#include <span>
#include <vector>

#include "jit/abi/descriptors.hpp"
#include "jit/ir/shader.hpp"

namespace tandem::raster {

/// Those of some shaders' image descriptors. Every draw gathers them, so a few need no allocation.
class ImageStates {
 public:
  void append(const jit::ir::Shader& shader, const jit::Bindings& bindings) {
    for (const auto [set, index] : shader.info.imageDescriptors)
      states_.push_back(bindings.sets[set] != nullptr ? bindings.sets[set][index].state
                                                      : jit::ImageState{});
  }
  std::span<const jit::ImageState> all() const { return states_; }

 private:
  std::array<std::byte, 1024> room_;
  std::pmr::monotonic_buffer_resource memory_{room_.data(), room_.size()};
  std::pmr::vector<jit::ImageState> states_{&memory_};
};

template <class Key, class Variant>
class Variants {
 public:
  /// `make` receives the images to specialise on, or none. The result lives as long as this does.
  template <class Make>
  const Variant& find(const Key& key, std::span<const jit::ImageState> images, const Make& make) {
    const std::scoped_lock lock{mutex_};
    const auto lookUp = [&] {
      return std::ranges::find_if(entries_, [&](const Entry& entry) {
        return entry.key == key && std::ranges::equal(entry.images, images);
      });
    };
    auto found = lookUp();
    if (found == entries_.end() && entries_.size() >= mostSpecialised) {
      images = {};
      found = lookUp();
    }
    if (found != entries_.end()) return found->variant;
    return entries_.emplace_front(Entry{key, {images.begin(), images.end()}, make(images)}).variant;
  }

 private:
  /// A pipeline that meets more combinations than this is served by code that calls its samplers.
  static constexpr size_t mostSpecialised = 12;

  struct Entry {
    Key key;
    std::vector<jit::ImageState> images;
    Variant variant;
  };

  std::mutex mutex_;
  std::list<Entry> entries_;
};

}  // namespace tandem::raster
