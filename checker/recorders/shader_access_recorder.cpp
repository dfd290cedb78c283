#include "checker/recorders/shader_access_recorder.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <new>
#include <numeric>

#include "base/bits.hpp"
#include "devgroup/group.hpp"

namespace tandem::check {
namespace {

constexpr size_t chunkBytes = size_t{64} << 20;
constexpr uint64_t allBits = ~uint64_t{0};

AccessKind accessKindOf(jit::ReadOrWrite direction) {
  return direction == jit::ReadOrWrite::write ? AccessKind::write : AccessKind::read;
}

jit::AccessType typeOf(jit::ReadOrWrite direction) {
  return {0, direction == jit::ReadOrWrite::write ? jit::ShaderAccess::storageWrite
                                                  : jit::ShaderAccess::storageRead};
}

/// Calls `visit(word, bits)` for the words of a bit map that hold a range.
template <class Visit>
void forEachWord(ByteRange range, const Visit& visit) {
  for (uint64_t first = range.offset, count = 0; first < range.end(); first += count) {
    count = std::min(64 - first % 64, range.end() - first);
    visit(first / 64, lowBits(count) << first % 64);
  }
}

}  // namespace

ShaderAccessRecorder::ShaderAccessRecorder(group::Group& group, HazardDetector& detector,
                                           StringTable& strings, const CommandAccesses& command,
                                           HazardList& hazards)
    : group_{group},
      detector_{detector},
      strings_{strings},
      command_{command},
      hazards_{hazards},
      table_{Mapping::require(slotCount * sizeof(jit::AccessBitmaps))} {}

const jit::InstrumentationContext* ShaderAccessRecorder::contextFor(CommandSite site) {
  if (contexts_.empty() || contexts_.back().site != site)
    contexts_.push_back({this, table(), group_.addresses().sizes(), site});
  return &contexts_.back();
}

std::byte* ShaderAccessRecorder::takeZeros(size_t bytes) {
  while (free_.size() < bytes) {
    if (chunksUsed_ == chunks_.size())
      chunks_.push_back(Mapping::require(std::max(bytes, chunkBytes)));
    const Mapping& chunk = chunks_[chunksUsed_++];
    free_ = {chunk.data(), chunk.size()};
  }
  return std::exchange(free_, free_.subspan(bytes)).data();
}

ShaderAccessRecorder::Bitmap* ShaderAccessRecorder::existingBitmap(
    uint32_t slot, jit::ReadOrWrite direction) const {
  void* bits = std::atomic_ref{table()[slot][typeOf(direction).index()]};
  return bits == nullptr || bits == table() ? nullptr : static_cast<Bitmap*>(bits) - 1;
}

ShaderAccessRecorder::Bitmap* ShaderAccessRecorder::openBitmap(uint32_t slot,
                                                               jit::ReadOrWrite direction) {
  const std::lock_guard lock{mutex_};
  const std::atomic_ref entry{table()[slot][typeOf(direction).index()]};
  if (entry != nullptr) return existingBitmap(slot, direction);
  slots_.push_back(slot);

  const uint32_t size = group_.addresses().sizes()[slot];
  bool matters = false;
  detector_.forEachRelevantRange(command_, accessKindOf(direction), slotAddress(slot), size,
                                 [&](ByteRange) { matters = true; });
  if (!matters) {
    entry = table();
    return nullptr;
  }
  const size_t pages = size / bytesInPage + 1;
  auto** list = reinterpret_cast<Page**>(takeZeros(pages * sizeof(void*)));
  const size_t bitBytes = pages * pageWords * sizeof(uint64_t);
  auto* ignored = reinterpret_cast<uint64_t*>(takeZeros(bitBytes));
  auto* map = new (takeZeros(sizeof(Bitmap) + bitBytes + jit::mapOverreadBytes))
      Bitmap{slot, direction, list, ignored};
  entry = map->words();
  return map;
}

ShaderAccessRecorder::Page& ShaderAccessRecorder::openPage(Bitmap& map, uint32_t index,
                                                           CommandSite site) {
  const std::atomic_ref entry{map.pages[index]};
  const std::lock_guard lock{mutex_};
  if (Page* page = entry) return *page;

  Page& page = pages_.emplace_back(Page{&map, index, site});
  ignoreIrrelevantBytes(page);
  entry = &page;
  return page;
}

void ShaderAccessRecorder::ignoreIrrelevantBytes(Page& page) {
  Bitmap& map = *page.map;
  const uint64_t start = uint64_t{page.index} * bytesInPage;
  std::vector<ByteRange> relevant;
  detector_.forEachRelevantRange(command_, accessKindOf(map.direction),
                                 slotAddress(map.slot) + start, bytesInPage,
                                 [&](ByteRange range) { relevant.push_back(range); });
  if (std::ranges::count(relevant, bytesInPage, &ByteRange::bytes) != 0) return;

  page.hasIgnored = true;
  const std::span ignored{map.ignored + start / 64, pageWords};
  std::ranges::fill(ignored, allBits);
  for (const ByteRange range : relevant) {
    forEachWord({range.offset - start, range.bytes},
                [&](uint64_t word, uint64_t bits) { ignored[word] &= ~bits; });
  }
  std::ranges::copy(ignored, map.words() + start / 64);
}

void ShaderAccessRecorder::mark(Bitmap& map, CommandSite site, uint64_t word, uint64_t bits) {
  const auto index = static_cast<uint32_t>(word / pageWords);
  Page* page = std::atomic_ref{map.pages[index]};
  if (page == nullptr) page = &openPage(map, index, site);
  const std::atomic_ref known{map.words()[word]};
  const uint64_t before = known.load(std::memory_order_relaxed);
  bits &= ~before;
  if (bits == 0) return;
  // Reading back what the command has written needs nothing from before it. Wherever a read matters
  // a write does too, so those bits stand for real writes.
  if (Bitmap* writes = map.direction == jit::ReadOrWrite::read
                           ? existingBitmap(map.slot, jit::ReadOrWrite::write)
                           : nullptr;
      writes != nullptr && std::atomic_ref{writes->pages[index]} != nullptr) {
    if (const uint64_t own = bits & std::atomic_ref{writes->words()[word]}) {
      std::atomic_ref{page->hasIgnored}.store(true, std::memory_order_relaxed);
      std::atomic_ref{map.ignored[word]} |= own;
    }
  }
  // A locked instruction would wait for the shader's own stores. A full word can lose no bit.
  if ((before | bits) == allBits)
    known.store(allBits, std::memory_order_relaxed);
  else
    known |= bits;
}

void ShaderAccessRecorder::recordAccesses(uint32_t site, const jit::LaneAccesses& accesses) noexcept
    try {
  const auto direction = accesses.type.writes() ? jit::ReadOrWrite::write : jit::ReadOrWrite::read;
  Bitmap* map = existingBitmap(accesses.slot, direction);
  if (map == nullptr) map = openBitmap(accesses.slot, direction);
  std::atomic_ref{table()[accesses.slot][accesses.type.index()]} =
      std::atomic_ref{table()[accesses.slot][typeOf(direction).index()]}.load();
  if (map == nullptr) return;
  const uint64_t size = group_.addresses().sizes()[accesses.slot];
  // Neighbouring lanes mostly share a word.
  uint64_t heldWord = 0;
  uint64_t heldBits = 0;
  for (const uint32_t lane : group::setPositions(accesses.lanes)) {
    const ByteRange range{accesses.offsets[lane], accesses.bytes};
    if (range.end() > size) continue;
    forEachWord(range, [&](uint64_t word, uint64_t bits) {
      if (word != heldWord && heldBits != 0) mark(*map, site, heldWord, std::exchange(heldBits, 0));
      heldWord = word;
      heldBits |= bits;
    });
  }
  if (heldBits != 0) mark(*map, site, heldWord, heldBits);
} catch (const std::exception&) {
  failed_ = true;
}

void ShaderAccessRecorder::reportOutOfBounds(uint32_t site, Address address, uint32_t bytes,
                                             jit::ReadOrWrite direction) noexcept try {
  const uint32_t slot = slotOf(address);
  const uint32_t size = slot < slotCount ? group_.addresses().sizes()[slot] : 0;
  const std::lock_guard lock{mutex_};
  const bool shared = slot == slotOf(jit::sharedVariableAddress);
  std::string detail = shared ? "beyond a variable in shared memory" : "which lie in no buffer";
  if (size != 0)
    detail = fmt::format("beyond the range that is bound; the whole buffer has {}", size);
  hazards_.add(
      {.kind = Hazard::Kind::outOfBounds,
       .slot = size == 0 ? 0 : slot,
       .device = command_.thread->device,
       .accessKind = accessKindOf(direction),
       .site = site,
       .location = strings_.intern(detail)},
      ByteRange{size == 0 && !shared ? static_cast<uint64_t>(address) : offsetOf(address), bytes});
} catch (const std::exception&) {
  failed_ = true;
}

void ShaderAccessRecorder::collectPage(const Page& page,
                                       std::vector<MemoryAccess>& accesses) const {
  Bitmap& map = *page.map;
  const Address start = slotAddress(map.slot) + uint64_t{page.index} * bytesInPage;
  const auto add = [&](uint64_t first, uint64_t count) {
    accesses.push_back(
        {accessKindOf(map.direction), command_.thread->device, page.site, start + first, count});
  };
  const std::span words{map.words() + size_t{page.index} * pageWords, pageWords};
  if (page.hasIgnored) {
    uint64_t* ignored = map.ignored + size_t{page.index} * pageWords;
    for (uint64_t& word : words) word &= ~std::exchange(*ignored++, 0);
  }
  if (std::reduce(words.begin(), words.end(), allBits, std::bit_and{}) == allBits) {
    add(0, bytesInPage);
  } else {
    BitRuns runs{add};
    for (const uint64_t word : words) runs.add(word);
    runs.finish();
  }
  std::ranges::fill(words, 0);
  map.pages[page.index] = nullptr;
}

void ShaderAccessRecorder::collect(std::vector<MemoryAccess>& accesses) {
  for (const Page& page : pages_) collectPage(page, accesses);
  for (const uint32_t slot : slots_) {
    for (const jit::ReadOrWrite direction : {jit::ReadOrWrite::read, jit::ReadOrWrite::write})
      if (Bitmap* map = existingBitmap(slot, direction))
        std::fill_n(reinterpret_cast<std::byte*>(map), sizeof(Bitmap), std::byte{});
    table()[slot] = {};
  }
  pages_.clear();
  slots_.clear();
  contexts_.clear();
  chunksUsed_ = 0;
  free_ = {};
  if (failed_.exchange(false)) throw std::bad_alloc{};
}

}  // namespace tandem::check
