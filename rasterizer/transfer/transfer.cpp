#include "rasterizer/transfer/transfer.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "base/bits.hpp"
#include "base/block_compression.hpp"
#include "base/format.hpp"
#include "jit/routines.hpp"
#include "rasterizer/tiles/tiles.hpp"

namespace tandem::raster {
namespace {

/// Less than this is not worth another thread.
constexpr size_t taskBytes = size_t{256} << 10;

struct Row {
  uint32_t y;
  uint32_t z;
};

/// Shares out the rows of a box.
template <class Visit>
void forEachRow(WorkerPool& workers, VkExtent3D extent, size_t bytesPerTexel, const Visit& visit) {
  if (extent.width == 0) return;
  const size_t rows = size_t{extent.height} * extent.depth;
  const size_t share = divideRoundingUp(taskBytes, extent.width * bytesPerTexel);
  workers.parallelFor(divideRoundingUp(rows, share), [&](size_t task) {
    for (size_t row = task * share; row < std::min(rows, (task + 1) * share); ++row)
      visit(Row{static_cast<uint32_t>(row % extent.height),
                static_cast<uint32_t>(row / extent.height)});
  });
}

/// Visits a row of a region as (target, source, texels), in runs that both surfaces hold whole.
template <class Visit>
void forEachRun(const Surface& target, const Surface& source, const CopyRegion& region, Row row,
                uint32_t longest, const Visit& visit) {
  const VkOffset3D from = region.from;
  const VkOffset3D to = region.to;
  const auto visitRun = [&](uint32_t x, uint32_t texels) {
    visit(target.texel(to.x + x, to.y + row.y, to.z + row.z),
          source.texel(from.x + x, from.y + row.y, from.z + row.z), texels);
  };
  forEachContiguousRun(target, to.x, source, from.x, region.extent.width, visitRun, longest);
}

/// Repeats a pattern whose size is a power of two up to 16.
void fillWith(std::span<std::byte> target, const void* pattern, size_t patternBytes) {
  std::array<std::byte, 64> line{};
  for (size_t offset = 0; offset < line.size(); offset += patternBytes)
    std::memcpy(&line[offset], pattern, patternBytes);
  for (; target.size() >= line.size(); target = target.subspan(line.size()))
    std::memcpy(target.data(), line.data(), line.size());
  std::memcpy(target.data(), line.data(), target.size());
}

/// A format that moves texels of a size without touching their bits.
VkFormat rawFormat(uint32_t texelBytes) {
  constexpr std::array formats{VK_FORMAT_R8_UINT, VK_FORMAT_R16_UINT, VK_FORMAT_R32_UINT,
                               VK_FORMAT_R32G32_UINT, VK_FORMAT_R32G32B32A32_UINT};
  return formats.at(exactLog2(texelBytes));
}

/// Maps a blit's target coordinate to its source coordinate.
struct AxisMapping {
  AxisMapping(const BlitRegion& region, int32_t VkOffset3D::* axis)
      : first{std::min(region.to[0].*axis, region.to[1].*axis)},
        length{static_cast<uint32_t>(std::abs(region.to[1].*axis - region.to[0].*axis))},
        scale{static_cast<double>(region.from[1].*axis - region.from[0].*axis) /
              (region.to[1].*axis - region.to[0].*axis)},
        offset{region.from[0].*axis - region.to[0].*axis * scale} {}

  float at(uint32_t index) const {
    return static_cast<float>(offset + scale * (first + 0.5 + index));
  }

  int32_t first;
  uint32_t length;
  double scale;
  double offset;
};

}  // namespace

void copyBytes(WorkerPool& workers, std::byte* target, std::span<const std::byte> source) {
  workers.parallelFor(divideRoundingUp(source.size(), taskBytes), [&](size_t task) {
    const size_t offset = task * taskBytes;
    std::memmove(target + offset, &source[offset], std::min(taskBytes, source.size() - offset));
  });
}

void fillWords(WorkerPool& workers, std::span<std::byte> target, uint32_t word) {
  workers.parallelFor(divideRoundingUp(target.size(), taskBytes), [&](size_t task) {
    const auto rest = target.subspan(task * taskBytes);
    fillWith(rest.first(std::min(taskBytes, rest.size())), &word, sizeof word);
  });
}

void copyTexels(WorkerPool& workers, const Surface& target, const Surface& source,
                const CopyRegion& region) {
  const uint32_t samples = std::min(source.samples, target.samples);
  forEachRow(workers, region.extent, size_t{source.texelBytes} * samples, [&](Row row) {
    forEachRun(target, source, region, row, UINT32_MAX,
               [&](std::byte* to, const std::byte* from, size_t texels) {
                 for (uint32_t sample = 0; sample < samples; ++sample)
                   std::memmove(to + sample * target.samplePitch,
                                from + sample * source.samplePitch, texels * source.texelBytes);
               });
  });
}

void decodeBlocks(WorkerPool& workers, const Surface& target, const Surface& source,
                  VkOffset3D offset, VkExtent3D extent) {
  constexpr uint32_t side = 4;
  // Weighted for being far more work than a copy.
  forEachRow(workers, extent, 1024, [&](Row row) {
    const uint32_t top = (offset.y + row.y) * side;
    for (uint32_t left = offset.x * side; left < (offset.x + extent.width) * side; left += side) {
      const DecodedBlock block =
          decodeBlock(source.format, source.texel(left / side, top / side, offset.z + row.z));
      for (uint32_t y = top; y < std::min(top + side, target.height); ++y)
        for (uint32_t x = left; x < std::min(left + side, target.width); ++x)
          std::memcpy(target.texel(x, y, offset.z + row.z), &block[y % side * side + x % side],
                      target.texelBytes);
    }
  });
}

void resolveTexels(WorkerPool& workers, const Surface& target, const Surface& source,
                   const CopyRegion& region) {
  const FormatInfo& format = formatInfo(source.format);
  if (format.isInteger()) return copyTexels(workers, target, source, region);
  const jit::ResolveRoutine resolve = jit::resolveRoutine(
      workers.options().target, source.format, source.samples, VK_RESOLVE_MODE_AVERAGE_BIT);

  // The routine works on a tile's planes, in which the order of the pixels does not matter to it.
  const size_t words = format.words();
  const size_t wordBytes = format.bytes / words;
  const auto resolveRun = [&](std::byte* to, const std::byte* from, uint32_t texels) {
    const ScratchPool::Lease memory{workers.scratch(), 0};
    auto* result = &memory.as<uint32_t>();
    uint32_t* planes = result + words * jit::tilePixels;
    for (size_t plane = 0; plane < words * source.samples; ++plane) {
      const std::byte* first = from + plane / words * source.samplePitch + plane % words * 4;
      uint32_t* row = planes + plane * jit::tilePixels;
      std::fill_n(row, texels, 0);
      for (size_t x = 0; x < texels; ++x) std::memcpy(row + x, first + x * format.bytes, wordBytes);
    }
    resolve(planes, result, texels);
    for (size_t word = 0; word < words; ++word)
      for (size_t x = 0; x < texels; ++x)
        std::memcpy(to + x * format.bytes + word * 4, result + word * jit::tilePixels + x,
                    wordBytes);
  };
  forEachRow(workers, region.extent, size_t{format.bytes} * source.samples, [&](Row row) {
    forEachRun(target, source, region, row, jit::tilePixels, resolveRun);
  });
}

void clearTexels(WorkerPool& workers, const Surface& target, VkOffset3D offset, VkExtent3D extent,
                 const VkClearValue& value) {
  const TexelWords texel = packClearValue(target, value);
  forEachRow(workers, extent, size_t{target.texelBytes} * target.samples, [&](Row row) {
    forEachRun(target, target, {offset, offset, extent}, row, UINT32_MAX,
               [&](std::byte* to, const std::byte*, size_t texels) {
                 for (uint32_t sample = 0; sample < target.samples; ++sample)
                   fillWith({to + sample * target.samplePitch, texels * target.texelBytes},
                            texel.data(), target.texelBytes);
               });
  });
}

// A blit is a sample of the source for each texel of the target.
void blitTexels(WorkerPool& workers, const Surface& target, const Surface& source,
                const BlitRegion& region) {
  const AxisMapping x{region, &VkOffset3D::x};
  const AxisMapping y{region, &VkOffset3D::y};
  const AxisMapping z{region, &VkOffset3D::z};
  if (x.length == 0 || y.length == 0 || z.length == 0) return;
  const bool linear = region.filter == VK_FILTER_LINEAR;
  const bool blendsSlices = linear && std::abs(z.scale) != 1;
  const bool raw = !linear && source.format == target.format;

  constexpr uint8_t clamp = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE;
  const jit::SamplerDescriptor sampler{.key = {.addressModes = {clamp, clamp, clamp},
                                               .magnifyLinear = linear,
                                               .minifyLinear = linear,
                                               .coordinates = jit::Coordinates::unnormalized}};
  jit::ImageDescriptor image{
      .width = region.sourceExtent.width,
      .height = region.sourceExtent.height,
      .depth = source.slices,
      .key = jit::plainImageKey(raw ? rawFormat(source.texelBytes) : source.format)};
  image.key.paged = source.page.width != 0;
  jit::Descriptor descriptor;
  descriptor.setImage(image);
  descriptor.setSampler(sampler);
  const jit::BlitRoutine blit =
      jit::blitRoutine(workers.options().target, descriptor.state, blendsSlices ? 3 : 2,
                       raw ? image.key.format : target.format);

  // Weighted for being far more work than a copy.
  forEachRow(workers, {x.length, y.length, z.length}, 32, [&](Row row) {
    const auto nearest = std::min(static_cast<uint32_t>(z.at(row.z)), source.slices - 1);
    // The image has address 0, and this is a table with that one slot.
    std::byte* const slot = source.texel(0, 0, blendsSlices ? 0 : nearest);
    jit::BlitRow run{.shader = {.slots = &slot},
                     .source = descriptor,
                     .uScale = static_cast<float>(x.scale),
                     .uOffset = static_cast<float>(x.offset),
                     .v = y.at(row.y),
                     .w = z.at(row.z)};
    for (uint32_t done = 0; done < x.length; done += run.count) {
      run.firstX = x.first + done;
      run.count = target.runLength(run.firstX, x.length - done);
      run.target = target.texel(run.firstX, y.first + row.y, z.first + row.z);
      blit(&run);
    }
  });
}

}  // namespace tandem::raster
