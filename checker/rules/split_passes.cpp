#include "checker/rules/split_passes.hpp"

#include <algorithm>
#include <numeric>

#include "checker/rules/contents_check.hpp"

namespace tandem::check {
namespace {

uint64_t sizeOf(const std::vector<ByteRange>& runs) {
  return std::transform_reduce(runs.begin(), runs.end(), uint64_t{0}, std::plus{},
                               [](ByteRange run) { return run.bytes; });
}

/// The bytes of `runs` that are not in `others`. Both are in order.
std::vector<ByteRange> without(const std::vector<ByteRange>& runs,
                               const std::vector<ByteRange>& others) {
  std::vector<ByteRange> rest;
  auto other = others.begin();
  for (const ByteRange run : runs) {
    for (uint64_t next = run.offset; next < run.end();) {
      while (other != others.end() && other->end() <= next) ++other;
      const bool meets = other != others.end() && other->offset < run.end();
      const uint64_t end = meets ? other->offset : run.end();
      if (end > next) rest.push_back({next, end - next});
      next = meets ? other->end() : run.end();
    }
  }
  return rest;
}

void markUndrawn(const ShadowMemory& shadows, uint64_t sequence, const DrawnShare& drawn,
                 const DrawnShare& lacking) {
  const std::vector<ByteRange> rest = without(drawn.runs, lacking.runs);
  // Devices that mostly draw the same pixels make different pictures, such as one for each eye.
  const uint64_t common = sizeOf(drawn.runs) - sizeOf(rest);
  if (common * 2 > std::min(sizeOf(drawn.runs), sizeOf(lacking.runs))) return;

  const Contents undrawn{Contents::State::undrawn, drawn.device, drawn.site, sequence};
  for (const ByteRange run : rest) {
    shadows.forEachInstanceRange(
        drawn.device, Address{run.offset}, run.bytes, [&](const InstanceRange& place) {
          if (place.instance != nullptr && place.owner == drawn.device &&
              place.allocation->hasSeveralInstances() && place.allocation->knowsContents())
            outdate(place, lacking.device, undrawn);
        });
  }
}

}  // namespace

void SplitPasses::finish(const ShadowMemory& shadows, uint64_t sequence, uint32_t view,
                         DeviceMask devices, DrawnShare share) {
  std::ranges::sort(share.runs, {}, &ByteRange::offset);
  std::vector<DrawnShare>& shares = unfinished_[{sequence, view}];
  shares.push_back(std::move(share));
  if (shares.size() < devices.count()) return;
  for (const DrawnShare& drawn : shares)
    for (const DrawnShare& lacking : shares)
      if (&drawn != &lacking) markUndrawn(shadows, sequence, drawn, lacking);
  unfinished_.erase({sequence, view});
}

}  // namespace tandem::check
