#include "checker/recorders/shader_access_recorder.hpp"

#include <algorithm>
#include <bit>
#include <new>

#include "base/bits.hpp"
#include "devgroup/group.hpp"

namespace tandem::check {
namespace {

using jit::ShaderAccess;

constexpr size_t chunkBytes = size_t{64} << 20;
/// Recording costs several times what a bare access does. So it ends after this many pages of one
/// resource, if the resource is safe to access everywhere.
constexpr uint32_t exactPages = 256;
constexpr uint32_t allBits = ~0U;
constexpr uint8_t computeStage = exactLog2(VK_SHADER_STAGE_COMPUTE_BIT);

Coherence coherenceOf(ShaderAccess access) {
  if (access == ShaderAccess::atomicRead || access == ShaderAccess::atomicWrite)
    return Coherence::atomic;
  const bool coherent =
      access == ShaderAccess::coherentRead || access == ShaderAccess::coherentWrite;
  return coherent ? Coherence::coherent : Coherence::none;
}

}  // namespace

ShaderAccessRecorder::ShaderAccessRecorder(HazardDetector& detector, DeviceIndex device)
    : detector_{detector},
      addresses_{detector.state().group.addresses()},
      device_{device},
      checker_{detector.state(), device} {}

const jit::InstrumentationContext* ShaderAccessRecorder::contextFor(CommandSite site) {
  if (table() == nullptr) table_ = Mapping::require(slotCount * sizeof(jit::AccessBitmaps));
  if (contexts_.empty() || contexts_.back().site != site)
    contexts_.push_back(
        {.listener = this, .maps = table(), .sizes = addresses_.sizes(), .site = site});
  checker_.prepare(contexts_.back());
  return &contexts_.back();
}

Access ShaderAccessRecorder::accessOf(jit::AccessType type, CommandSite site) const {
  return {type.writes() ? AccessKind::write : AccessKind::read,
          stageAccessOf(type),
          device_,
          site,
          type.stage == computeStage ? PassRole::none : PassRole::shader,
          coherenceOf(type.access)};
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

void* ShaderAccessRecorder::openBitmap(uint32_t slot, jit::AccessType type, CommandSite site) {
  const std::lock_guard lock{mutex_};
  const std::atomic_ref entry{table()[slot][type.index()]};
  if (entry != nullptr) return entry;
  Opened& opened = opened_.emplace_back(Opened{slot, type, site, nullptr});
  if (type.access == ShaderAccess::sampledRead) {
    const auto shadows = detector_.lock();
    if (detector_.isReadOnlyImage(accessOf(type, site), slot)) return entry = table();
  }
  const size_t pages = addresses_.sizes()[slot] / shadowPageBytes + 1;
  auto* list = reinterpret_cast<std::atomic<Page*>*>(takeZeros(pages * sizeof(void*)));
  opened.map = new (takeZeros(sizeof(Bitmap) + pages * sizeof(PageBits) + jit::mapOverreadBytes))
      Bitmap{slot, type, list, nullptr, 0};
  for (const Opened& other : opened_) {
    if (other.slot != slot || other.map == nullptr || &other == &opened) continue;
    if (other.type.writes()) opened.map->writes = other.map;
  }
  for (const Opened& other : type.writes() ? std::span{opened_} : std::span<Opened>{})
    if (other.slot == slot && other.map != nullptr && !other.type.writes())
      other.map->writes = opened.map;
  return entry = opened.map->words();
}

ShaderAccessRecorder::Page& ShaderAccessRecorder::openPage(Bitmap& map, uint32_t index,
                                                           CommandSite site) {
  const std::lock_guard lock{mutex_};
  if (Page* page = map.pages[index]) return *page;
  if (map.type.writes()) {
    const auto shadows = detector_.lock();
    detector_.prepareWrite(accessOf(map.type, site),
                           slotAddress(map.slot) + uint64_t{index} * shadowPageBytes);
  }
  if (++map.pageCount == exactPages + 1) {
    const auto shadows = detector_.lock();
    if (detector_.isSafeEverywhere(accessOf(map.type, site), map.slot))
      std::atomic_ref{table()[map.slot][map.type.index()]} = table();
  }
  pages_.emplace_back();
  Page* page = pages_.back() = new (takeZeros(sizeof(Page))) Page{&map, index, site, nullptr};
  map.pages[index] = page;
  return *page;
}

void ShaderAccessRecorder::markOwn(Page& page, uint64_t word, Word bits) {
  if (page.ownBytes == nullptr) {
    const std::lock_guard lock{mutex_};
    if (page.ownBytes == nullptr)
      page.ownBytes = reinterpret_cast<Word*>(takeZeros(sizeof(PageBits)));
  }
  std::atomic_ref{page.ownBytes.load()[word % pageWords]} |= bits;
}

void ShaderAccessRecorder::mark(Bitmap& map, CommandSite site, uint64_t word, Word bits) {
  const auto index = static_cast<uint32_t>(word / pageWords);
  Page* page = map.pages[index];
  if (page == nullptr) page = &openPage(map, index, site);
  const std::atomic_ref known{map.words()[word]};
  const Word before = known.load(std::memory_order_relaxed);
  bits &= ~before;
  if (bits == 0) return;
  // Reading back what the command has written needs nothing from before it.
  if (!map.type.writes()) {
    for (Bitmap* writes = map.writes; writes != nullptr; writes = writes->writes)
      if (const Word own = bits & std::atomic_ref{writes->words()[word]}) markOwn(*page, word, own);
  }
  // A locked instruction would wait for the shader's own stores. A full word can lose no bit.
  if ((before | bits) == allBits)
    known.store(allBits, std::memory_order_relaxed);
  else
    known |= bits;
}

void ShaderAccessRecorder::recordAccesses(uint32_t site, const jit::LaneAccesses& accesses) noexcept
    try {
  void* entry = std::atomic_ref{table()[accesses.slot][accesses.type.index()]};
  if (entry == nullptr) entry = openBitmap(accesses.slot, accesses.type, site);
  if (entry == table()) return;
  Bitmap& map = static_cast<Bitmap*>(entry)[-1];
  const uint64_t size = addresses_.sizes()[accesses.slot];
  // Neighbouring lanes mostly make one run, or at least share a word.
  uint64_t heldWord = 0;
  Word heldBits = 0;
  const auto add = [&](ByteRange range) {
    constexpr uint64_t wordBits = 8 * sizeof(Word);
    if (range.end() > size) return;
    forEachBlock<wordBits>(range, [&](uint64_t word, ByteRange part) {
      if (word != heldWord && heldBits != 0) mark(map, site, heldWord, std::exchange(heldBits, 0));
      heldWord = word;
      heldBits |= static_cast<Word>(lowBits(part.bytes) << part.offset % wordBits);
    });
  };
  ByteRange run;
  for (const uint32_t lane : group::setPositions(accesses.lanes)) {
    const uint64_t offset = accesses.offsets[lane];
    if (offset != run.end() || offset + accesses.bytes > size) add(std::exchange(run, {offset, 0}));
    run.bytes += accesses.bytes;
  }
  add(run);
  if (heldBits != 0) mark(map, site, heldWord, heldBits);
} catch (const std::exception&) {
  failed_ = true;
}

void ShaderAccessRecorder::reportOutOfBounds(uint32_t site, Address address, uint32_t bytes,
                                             jit::ReadOrWrite direction) noexcept try {
  checker_.reportOutOfBounds(site, address, bytes, direction);
} catch (const std::exception&) {
  failed_ = true;
}

void ShaderAccessRecorder::checkPage(const Page& page, const TrafficListener& traffic) {
  Bitmap& map = *page.map;
  std::array<Word, pageWords> words;
  std::copy_n(map.words() + size_t{page.index} * pageWords, pageWords, words.begin());
  if (const Word* own = page.ownBytes)
    for (Word& word : words) word &= ~*own++;
  const auto bits = std::bit_cast<PageBits>(words);
  const Access access = accessOf(map.type, page.site);
  const Address start = slotAddress(map.slot) + uint64_t{page.index} * shadowPageBytes;
  detector_.check(access, start, bits);
  if (traffic)
    forEachRun(0, bits,
               [&](ByteRange run) { traffic(access.kind, start + run.offset, run.bytes); });
}

void ShaderAccessRecorder::check(const TrafficListener& traffic) {
  if (failed_) throw std::bad_alloc{};
  if (opened_.empty() || std::exchange(checked_, true)) return;
  const auto lock = detector_.lock();
  for (const auto& [slot, type, site, map] : opened_)
    if (table()[slot][type.index()] == table())
      detector_.recordApproximately(accessOf(type, site), slot);
  // Reads come first, as they find what was there before the command.
  for (const bool writes : {false, true})
    for (const Page* page : pages_)
      if (page->map->type.writes() == writes) checkPage(*page, traffic);
}

void ShaderAccessRecorder::finish() {
  if (contexts_.empty()) return;
  checker_.finish();
  abandon();
}

void ShaderAccessRecorder::abandon() noexcept {
  checker_.abandon();
  for (Page* page : pages_) {
    if (page == nullptr) continue;
    std::fill_n(page->map->words() + size_t{page->index} * pageWords, pageWords, 0);
    page->map->pages[page->index] = nullptr;
    if (Word* own = page->ownBytes) std::fill_n(own, pageWords, 0);
    std::fill_n(reinterpret_cast<std::byte*>(page), sizeof(Page), std::byte{});
  }
  for (const Opened& opened : opened_) {
    if (opened.map != nullptr)
      std::fill_n(reinterpret_cast<std::byte*>(opened.map), sizeof(Bitmap), std::byte{});
    table()[opened.slot][opened.type.index()] = nullptr;
  }
  pages_.clear();
  opened_.clear();
  contexts_.clear();
  chunksUsed_ = 0;
  free_ = {};
  failed_ = checked_ = false;
}

}  // namespace tandem::check
