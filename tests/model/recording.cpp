#include "tests/model/recording.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace tandem::test::model {
namespace {

constexpr VkImageLayout general = VK_IMAGE_LAYOUT_GENERAL;

const Resource& anyOf(Random& random, const std::vector<Resource>& resources) {
  return resources[random.below(resources.size())];
}

/// A place for a block of texels. In a buffer its rows follow each other.
Region randomRegion(Random& random, const Resource& resource, VkExtent2D size) {
  const auto [width, height, layers] = resource.extent();
  if (resource.buffer != VK_NULL_HANDLE) size = {size.width * size.height, 1};
  const VkOffset2D corner{static_cast<int32_t>(random.below(width - size.width + 1)),
                          static_cast<int32_t>(random.below(height - size.height + 1))};
  // Half of them reach the far end, where a split image has its second block.
  const VkOffset2D far{static_cast<int32_t>(width - size.width),
                       static_cast<int32_t>(height - size.height)};
  return resource.region({random.oneIn(2) ? corner : far, size}, random.below(layers));
}

VkDeviceSize firstByte(const Region& region) { return VkDeviceSize{4} * region.rectangle.offset.x; }
VkDeviceSize byteCount(const Region& region) {
  return VkDeviceSize{4} * region.rectangle.extent.width;
}

VkBufferImageCopy texelsOf(const Region& region, VkDeviceSize bufferOffset = 0) {
  const auto [offset, extent] = region.rectangle;
  return {.bufferOffset = bufferOffset,
          .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, region.layer, 1},
          .imageOffset = {offset.x, offset.y, 0},
          .imageExtent = {extent.width, extent.height, 1}};
}

std::string describe(const Resource& resource, const Region& region) {
  return fmt::format("{}[{}] {}", resource.name, region.layer, model::describe(region.rectangle));
}

}  // namespace

std::string describe(const VkRect2D& rectangle) {
  const auto [offset, extent] = rectangle;
  return fmt::format("{}x{}+{}+{}", extent.width, extent.height, offset.x, offset.y);
}

VkRect2D randomPart(Random& random, const VkRect2D& whole) {
  VkRect2D part = whole;
  for (const auto& [start, size] :
       {std::pair{&part.offset.x, &part.extent.width}, {&part.offset.y, &part.extent.height}}) {
    const uint32_t before = random.oneIn(2) ? 0 : random.below(*size);
    *start += static_cast<int32_t>(before);
    *size -= before;
    if (random.oneIn(2)) *size -= random.below(*size);
  }
  return part;
}

Recording::Recording(Stream& stream, VkCommandBuffer commands, uint32_t queue, uint32_t submitted,
                     uint32_t beginMask)
    : stream_{stream},
      random_{stream.random},
      commands_{commands},
      queue_{queue},
      submitted_{submitted},
      beginMask_{beginMask},
      currentMask_{beginMask} {}

VkCommandBuffer Recording::generate(Stream& stream, uint32_t queue, uint32_t submitted,
                                    bool secondary) {
  Context& context = stream.world.context();
  Random& random = stream.random;
  // CMD-1
  const uint32_t given = random.oneIn(2) ? 0 : randomSubset(random, context.allDevices());
  const VkCommandBufferInheritanceInfo inheritance{
      VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO};
  const auto record = [&](VkCommandBuffer commands) {
    Recording recording{stream, commands, queue, submitted,
                        given != 0 ? given : context.allDevices()};
    recording.note(fmt::format("begin with mask {:#b}", given));
    for (uint32_t steps = 1 + random.below(secondary ? 3 : 8); steps > 0; --steps) {
      if (random.oneIn(2)) recording.setMask(randomSubset(random, recording.beginMask_));
      switch (random.below(secondary ? 7 : 10)) {
        case 0: recording.addBarrier(random.oneIn(2)); break;
        case 1: recording.addFill(); break;
        case 2: recording.addClear(); break;
        case 3: recording.addDispatch(); break;
        case 7: recording.addSecondary(); break;
        case 8:
        case 9: addRenderPass(recording); break;
        default: recording.addCopy();
      }
    }
    recording.note("end");
  };
  return context.record(record,
                        {.deviceMask = given, .inheritance = secondary ? &inheritance : nullptr});
}

void Recording::setMask(uint32_t mask) {
  note(fmt::format("  mask {:#b}", mask));
  vkCmdSetDeviceMask(commands_, mask);
  currentMask_ = mask;
}

void Recording::addBarrier(bool acrossDevices) {
  note(acrossDevices ? "  group barrier" : "  barrier");
  barrier(commands_, acrossDevices ? VkDependencyFlags{VK_DEPENDENCY_DEVICE_GROUP_BIT} : 0);
  stream_.ordering.barrier(queue_, currentMask_ & submitted_, acrossDevices);
}

bool Recording::admit(const std::vector<Access>& accesses) {
  const uint32_t kept = currentMask_;
  for (const auto& [mask, acrossDevices] :
       {std::pair{kept, false}, {kept, true}, {beginMask_, true}}) {
    if (!stream_.ordering.races(queue_, accesses)) break;
    Ordering trial = stream_.ordering;
    trial.barrier(queue_, mask & submitted_, acrossDevices);
    if (trial.races(queue_, accesses)) continue;
    if (stream_.dropsBarrier && !stream_.droppedBarrier && acrossDevices &&
        stream_.ordering.racesBetweenDevices(queue_, accesses)) {
      note("  dropped group barrier");
      stream_.droppedBarrier = true;
      stream_.ordering.add(queue_, accesses);
      return true;
    }
    if (mask != kept) setMask(mask);
    addBarrier(acrossDevices);
    if (mask != kept) setMask(kept);
  }
  if (stream_.ordering.races(queue_, accesses)) return false;
  stream_.ordering.add(queue_, accesses);
  return true;
}

bool Recording::admitCommand(const Region& written, const Region& read) {
  std::vector<Access> accesses;
  for (const uint32_t device : running(currentMask_)) {
    accesses.push_back({written, device, true});
    if (read.placement != nullptr) accesses.push_back({read, device, false});
  }
  return admit(accesses);
}

void Recording::addFill() {
  const Resource& buffer = anyOf(random_, stream_.world.buffers());
  const Region region = randomRegion(random_, buffer, {1 + random_.below(40), 1});
  if (!admitCommand(region)) return;
  note("  fill " + describe(buffer, region));
  Words words = random_.integers(region.rectangle.extent.width);
  if (random_.oneIn(2)) {
    vkCmdUpdateBuffer(commands_, buffer.buffer, firstByte(region), byteCount(region), words.data());
  } else {
    words.assign(words.size(), random_.pick({0U, random_.word()}));
    vkCmdFillBuffer(commands_, buffer.buffer, firstByte(region), byteCount(region), words[0]);
  }
  for (const uint32_t device : running(currentMask_)) region.write(device, words);
}

void Recording::addClear() {
  const Resource& image = anyOf(random_, stream_.world.images());
  const Region region = image.region(stream_.world.area(), random_.below(image.extent().depth));
  if (!admitCommand(region)) return;
  note("  clear " + describe(image, region));
  const VkClearColorValue color{.uint32 = {random_.word()}};
  const VkImageSubresourceRange range{VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, region.layer, 1};
  vkCmdClearColorImage(commands_, image.image, general, &color, 1, &range);
  for (const uint32_t device : running(currentMask_)) region.fill(device, color.uint32[0]);
}

void Recording::addCopy() {
  const World& world = stream_.world;
  const bool fromBuffer = random_.oneIn(2);
  const bool toBuffer = random_.oneIn(2);
  const Resource& source = anyOf(random_, fromBuffer ? world.buffers() : world.images());
  const Resource& target = anyOf(random_, toBuffer ? world.buffers() : world.images());
  VkRect2D largest = world.area();
  if (fromBuffer || toBuffer) largest = intersection(largest, {{}, {16, 5}});
  const VkExtent2D size = randomPart(random_, largest).extent;
  const Region from = randomRegion(random_, source, size);
  const Region to = randomRegion(random_, target, size);
  // A copy must not overlap itself, even on a device that will not run it.
  for (const uint32_t device : bitsOf(currentMask_))
    if (Ordering{}.races(queue_, {{to, device, true}, {from, device, false}})) return;
  if (&source == &target || !admitCommand(to, from)) return;

  note("  copy " + describe(source, from) + " to " + describe(target, to));
  const VkBufferImageCopy read = texelsOf(from, firstByte(to));
  const VkBufferImageCopy written = texelsOf(to, firstByte(from));
  if (fromBuffer && toBuffer) {
    const VkBufferCopy words{firstByte(from), firstByte(to), byteCount(to)};
    vkCmdCopyBuffer(commands_, source.buffer, target.buffer, 1, &words);
  } else if (fromBuffer) {
    vkCmdCopyBufferToImage(commands_, source.buffer, target.image, general, 1, &written);
  } else if (toBuffer) {
    vkCmdCopyImageToBuffer(commands_, source.image, general, target.buffer, 1, &read);
  } else {
    const VkImageCopy texels{read.imageSubresource, read.imageOffset, written.imageSubresource,
                             written.imageOffset, read.imageExtent};
    vkCmdCopyImage(commands_, source.image, general, target.image, general, 1, &texels);
  }
  for (const uint32_t device : running(currentMask_)) {
    const Words words = from.read(device);
    if (target.placement.allocation->ofHost && std::ranges::count(words, neverWritten) != 0)
      stream_.downloadedUnwritten = true;
    to.write(device, words);
  }
}

void Recording::addDispatch() {
  World& world = stream_.world;
  const Resource& buffer = anyOf(random_, world.buffers());
  const Region region = randomRegion(random_, buffer, {1 + random_.below(40), 1});
  const Resource& conditions = anyOf(random_, world.buffers());
  // A dispatch that is discarded needs no barrier after all.
  const bool conditional = random_.oneIn(2) && !stream_.dropsBarrier;
  const Region condition = conditional ? randomRegion(random_, conditions, {1, 1}) : Region{};
  if (!admitCommand(region, condition)) return;

  note("  dispatch " + describe(buffer, region) +
       (conditional ? " if " + describe(conditions, condition) : ""));
  const uint32_t value = random_.word();
  world.compute().bind(commands_);
  world.compute().push(commands_, value);
  buffer.descriptors.bind(commands_, VK_PIPELINE_BIND_POINT_COMPUTE);
  const VkConditionalRenderingBeginInfoEXT begin{
      VK_STRUCTURE_TYPE_CONDITIONAL_RENDERING_BEGIN_INFO_EXT, nullptr, conditions.buffer,
      firstByte(condition)};
  if (conditional)
    world.context().function<PFN_vkCmdBeginConditionalRenderingEXT>(
        "vkCmdBeginConditionalRenderingEXT")(commands_, &begin);
  // SH-3
  vkCmdDispatchBase(commands_, region.rectangle.offset.x, 0, 0, region.rectangle.extent.width, 1,
                    1);
  if (conditional)
    world.context().function<PFN_vkCmdEndConditionalRenderingEXT>(
        "vkCmdEndConditionalRenderingEXT")(commands_);

  for (const uint32_t device : running(currentMask_)) {
    const auto use = [&](uint32_t word, int x) {
      if (word == neverWritten && !std::exchange(stream_.usedUnwritten, true))
        note(fmt::format("    device {} uses the unwritten word {}", device, x));
      return word;
    };
    if (conditional && use(condition.read(device)[0], condition.rectangle.offset.x) == 0) continue;
    region.update(
        device, [&](uint32_t old, int x, int) { return computedWord(value, device, use(old, x)); });
  }
}

void Recording::addSecondary() {
  note("execute:");
  VkCommandBuffer secondary = generate(stream_, queue_, currentMask_ & submitted_, true);
  vkCmdExecuteCommands(commands_, 1, &secondary);
  setMask(currentMask_);
}

}  // namespace tandem::test::model
