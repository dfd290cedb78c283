#include "devgroup/commands/command_list.hpp"

namespace tandem::group {
namespace {

constexpr size_t firstChunkBytes = 2048;
constexpr size_t maxDoublings = 5;

}  // namespace

void CommandList::clear() {
  head_.next = nullptr;
  last_ = &head_;
  ordinals_ = 0;
  chunksUsed_ = 0;
  free_ = {};
}

void CommandList::release() {
  clear();
  chunks_.clear();
}

void CommandList::startChunk(size_t leastBytes) {
  if (chunksUsed_ == chunks_.size()) chunks_.emplace_back();
  Chunk& chunk = chunks_[chunksUsed_];
  if (chunk.size < leastBytes) {
    const size_t size =
        std::max(leastBytes, firstChunkBytes << std::min(chunksUsed_, maxDoublings));
    chunk = {std::make_unique_for_overwrite<std::byte[]>(size), size};
  }
  ++chunksUsed_;
  free_ = {chunk.bytes.get(), chunk.size};
}

}  // namespace tandem::group
