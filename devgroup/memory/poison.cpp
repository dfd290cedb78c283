#include "devgroup/memory/poison.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

#include "base/bits.hpp"
#include "base/format.hpp"
#include "base/texel.hpp"
#include "devgroup/memory/byte_range.hpp"

namespace tandem::group {
namespace {

/// A larger pattern needs fewer of the 65,000 mappings that a process may have.
constexpr size_t patternBytes = size_t{4} << 20;

/// The part of `range` that starts and ends on a multiple of `alignment`.
std::span<std::byte> alignedPart(std::span<std::byte> range, size_t alignment) {
  const auto address = reinterpret_cast<uintptr_t>(range.data());
  const size_t lead = std::min(roundUp(address, alignment) - address, range.size());
  return range.subspan(lead, (range.size() - lead) / alignment * alignment);
}

}  // namespace

VkClearValue poisonValue(VkFormat format, DeviceIndex device) {
  const FormatInfo& info = formatInfo(format);
  const uint32_t word = poisonWord(device);
  if (info.aspects == VK_IMAGE_ASPECT_COLOR_BIT)
    return {.color = unpackTexel(info, {word, word, word, word})};
  return {.depthStencil = {0.25F + static_cast<float>(number(device)) / 128, word & 0xffU}};
}

void Poison::fill(std::span<std::byte> target, DeviceIndex device) {
  const uint32_t word = poisonWord(device);
  const auto fillBytes = [word](std::span<std::byte> bytes) {
    for (std::byte& byte : bytes)
      byte = static_cast<std::byte>(word >> reinterpret_cast<uintptr_t>(&byte) % 4 * 8);
  };
  std::array<uint32_t, 16> line{};
  line.fill(word);
  const std::span<std::byte> lines = alignedPart(target, sizeof line);
  fillBytes({target.begin(), lines.begin()});
  for (size_t done = 0; done < lines.size(); done += sizeof line)
    std::memcpy(&lines[done], line.data(), sizeof line);
  fillBytes({lines.end(), target.end()});
}

void Poison::fillOnDemand(std::span<std::byte> target, DeviceIndex device) {
  const std::span<std::byte> pages = alignedPart(target, systemPageBytes());
  fill({target.begin(), pages.begin()}, device);
  if (!mapPattern(pages, device)) fill(pages, device);
  fill({pages.end(), target.end()}, device);
}

bool Poison::mapPattern(std::span<std::byte> pages, DeviceIndex device) {
  const std::lock_guard lock{mutex_};
  MemoryFile& pattern = patterns_[number(device)];
  if (!pattern) {
    const std::vector<uint32_t> words(patternBytes / sizeof(uint32_t), poisonWord(device));
    auto file = MemoryFile::create(patternBytes);
    if (!file || !file->write(0, std::as_bytes(std::span{words}))) return false;
    pattern = std::move(*file);
  }
  for (size_t done = 0; done < pages.size(); done += patternBytes) {
    const auto piece = pages.subspan(done, std::min(patternBytes, pages.size() - done));
    if (!pattern.mapOver(piece, 0, MemoryFile::Writes::copyOnWrite)) return false;
  }
  return true;
}

Result<std::byte*> Poison::standIn(uint64_t bytes) {
  const std::lock_guard lock{mutex_};
  if (standIns_.empty() || standIns_.back().size() < bytes + overreadBytes) {
    auto pages = Mapping::reserve(std::bit_ceil(std::max(bytes + overreadBytes, patternBytes)));
    if (!pages) return pages.error();
    fillOnDemand({pages->data(), pages->size()}, missingInstance);
    standIns_.push_back(std::move(*pages));
  }
  return standIns_.back().data();
}

void Poison::dropStandInWrites() {
  const std::lock_guard lock{mutex_};
  for (const Mapping& pages : standIns_) pages.revert();
}

}  // namespace tandem::group
