// The compiled forms of one pipeline. Formats and filters arrive with the descriptors, so code is
// specialised on what is bound when it first runs.
#pragma once

#include <algorithm>
#include <atomic>
#include <list>
#include <memory_resource>
#include <mutex>
#include <span>
#include <vector>

#include "jit/abi/descriptors.hpp"
#include "jit/ir/shader.hpp"

namespace tandem::raster {

/// The formats and filters of the image descriptors that some shaders use. Every draw gathers them,
/// so a few need no allocation.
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

/// The variants of one program. Entries are only ever added, so a draw that finds its variant takes
/// no lock. Machine code is shared between programs one level down, by the hash of each routine's
/// own inputs (jit/cache/routines.hpp).
template <class Key, class Variant>
class Variants {
 public:
  /// `make` receives the images to specialise on, or none. The result lives as long as this object.
  template <class Make>
  const Variant& find(const Key& key, std::span<const jit::ImageState> images, const Make& make) {
    if (const Variant* found = lookUp(key, images)) return *found;
    const std::scoped_lock lock{mutex_};
    if (const Variant* found = lookUp(key, images)) return *found;
    if (entries_.size() >= maxSpecialised) images = {};
    const Entry& added =
        entries_.emplace_back(Entry{key, {images.begin(), images.end()}, newest_, make(images)});
    newest_ = &added;
    return added.variant;
  }

 private:
  /// A program that meets more combinations than this is served by code that calls its samplers.
  static constexpr size_t maxSpecialised = 12;

  struct Entry {
    Key key;
    std::vector<jit::ImageState> images;
    const Entry* older;
    Variant variant;
  };

  const Variant* lookUp(const Key& key, std::span<const jit::ImageState> images) const {
    const Variant* unspecialised = nullptr;
    for (const Entry* entry = newest_; entry != nullptr; entry = entry->older) {
      if (entry->key != key) continue;
      if (std::ranges::equal(entry->images, images)) return &entry->variant;
      if (entry->images.empty()) unspecialised = &entry->variant;
    }
    return unspecialised;
  }

  std::mutex mutex_;
  std::list<Entry> entries_;
  std::atomic<const Entry*> newest_ = nullptr;
};

}  // namespace tandem::raster
