// The host's own reads and writes of mapped memory.
#include <algorithm>
#include <stdexcept>

#include "tests/checker/commands.hpp"

namespace tandem::test::bugs {
namespace {

constexpr uint32_t pageWords = 1024;

enum class Coherent : bool { no, yes };

/// A mapped page that the host has not touched.
Buffer mappedPage(Lab& lab, const char* name, Coherent coherent = Coherent::yes) {
  VkPhysicalDeviceMemoryProperties memory;
  vkGetPhysicalDeviceMemoryProperties(lab.physicalDevice(), &memory);
  const std::span types{memory.memoryTypes, memory.memoryTypeCount};
  const auto type = std::ranges::find_if(types, [&](const VkMemoryType& each) {
    return (each.propertyFlags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) != 0 &&
           ((each.propertyFlags & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT) != 0) ==
               (coherent == Coherent::yes);
  });
  if (type == types.end()) throw std::runtime_error{"this bug needs --non-coherent-memory"};

  VkDeviceMemory allocation =
      lab.create(vkAllocateMemory, vkFreeMemory,
                 {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, nullptr, VkDeviceSize{pageWords} * 4,
                  static_cast<uint32_t>(type - types.begin())});
  Buffer page = lab.buffer(name, pageWords, {.alias = allocation});
  void* mapped = nullptr;
  require(vkMapMemory(lab.device(), allocation, 0, VK_WHOLE_SIZE, 0, &mapped));
  page.mapped = static_cast<uint8_t*>(mapped);
  return page;
}

void writeBytes(const Buffer& buffer, uint8_t value) {
  std::fill_n(buffer.mapped, buffer.bytes, value);
}

/// Reads every byte. A corrected twin must find the bytes of `filling`.
void readResults(const Buffer& buffer, bool fixed) {
  const volatile uint8_t* bytes = buffer.mapped;
  const auto right = std::count(bytes, bytes + buffer.bytes, 7);
  if (fixed && std::cmp_not_equal(right, buffer.bytes))
    throw std::runtime_error{"the results are wrong"};
}

/// Fills the buffer, and ends with a barrier to `reader` if there is one.
VkCommandBuffer filling(Lab& lab, const Buffer& buffer, std::optional<Masks> reader = hostRead) {
  return lab.record([&](VkCommandBuffer commands) {
    fillWords(commands, buffer, 0x07070707);
    if (reader) memoryBarrier(commands, transferWrite, *reader);
  });
}

VkCommandBuffer uploading(Lab& lab, const Buffer& staging) {
  const Buffer target = lab.buffer("mesh", pageWords);
  return lab.record([&](VkCommandBuffer commands) { copyBytes(commands, staging, target); });
}

VkMappedMemoryRange rangeOf(const Buffer& buffer, VkDeviceSize bytes = VK_WHOLE_SIZE) {
  return {VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, nullptr, buffer.memory, 0, bytes};
}

/// One staging buffer serves two uploads, as if a submission took its bytes along.
void stagingReusedInFlight(Lab& lab, bool fixed) {
  const Buffer staging = mappedPage(lab, "staging");
  for (const uint8_t mesh : {1, 2}) {
    writeBytes(staging, mesh);
    lab.start({.commands = uploading(lab, staging)});
    if (fixed) lab.finish();
  }
}

/// Two frames are in flight, each with its own fence, but they share their uniforms.
void uniformsOfFrameInFlight(Lab& lab, bool fixed) {
  const Buffer uniforms = mappedPage(lab, "uniforms");
  const std::array fences{lab.createFence(), lab.createFence()};
  const auto frameWith = [&](uint32_t slot) {
    const Pipeline animate = lab.kernel("animate", {uniforms, lab.buffer("results")},
                                        "b1[i] = b0[" + std::to_string(slot * 64) + " + i];");
    return lab.record([&](VkCommandBuffer commands) {
      launch(commands, animate);
      barrier(commands);
    });
  };
  const std::array frames{frameWith(0), frameWith(fixed ? 1 : 0)};
  for (uint8_t frame = 0; frame < 4; ++frame) {
    const size_t turn = frame % 2;
    if (frame >= 2) lab.client::Context::await(fences.at(turn));
    std::fill_n(uniforms.mapped + (fixed ? turn * 256 : 0), 256, frame + 1);
    lab.start({.commands = frames.at(turn), .fence = fences.at(turn)});
  }
}

/// Both devices upload from the staging buffer, and the host waits for a signal of device 0.
void stagingAwaitsOneDevice(Lab& lab, bool fixed) {
  const Buffer staging = mappedPage(lab, "staging");
  const std::array done{lab.makeSemaphore(), lab.makeSemaphore()};
  writeBytes(staging, 1);
  lab.start({.commands = uploading(lab, staging), .signals = {{done[0], 1, 0}, {done[1], 1, 1}}});
  if (!lab.await(done[0], 1) || (fixed && !lab.await(done[1], 1)))
    throw std::runtime_error{"the upload is stuck"};
  writeBytes(staging, 2);
}

/// A fence does not make writes visible to the host.
void noBarrierToHost(Lab& lab, bool fixed) {
  const Buffer readback = mappedPage(lab, "readback");
  lab.submit(filling(lab, readback, fixed ? std::optional{hostRead} : std::nullopt));
  readResults(readback, fixed);
}

/// "All commands" does not take in the host.
void allCommandsForHost(Lab& lab, bool fixed) {
  const Buffer readback = mappedPage(lab, "readback");
  constexpr Masks allReads{VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_ACCESS_MEMORY_READ_BIT};
  lab.submit(filling(lab, readback, fixed ? hostRead : allReads));
  readResults(readback, fixed);
}

/// The results are read as soon as their commands are submitted.
void readBeforeWait(Lab& lab, bool fixed) {
  const Buffer readback = mappedPage(lab, "readback");
  lab.start({.commands = filling(lab, readback)});
  if (fixed) lab.finish();
  readResults(readback, fixed);
}

/// The host reads this frame's results after waiting for the last frame's.
void readAfterOlderWait(Lab& lab, bool fixed) {
  const std::array readbacks{mappedPage(lab, "even readback"), mappedPage(lab, "odd readback")};
  VkSemaphore frames = lab.makeSemaphore();
  for (uint32_t frame = 0; frame < 2; ++frame)
    lab.start({.commands = filling(lab, readbacks.at(frame)), .signals = {{frames, frame + 1}}});
  if (!lab.await(frames, 1)) throw std::runtime_error{"the frame is stuck"};
  readResults(readbacks.at(fixed ? 0 : 1), fixed);
}

/// Writes a page that is not coherent, flushes its first bytes, and uploads all of it.
void uploadFlushing(Lab& lab, VkDeviceSize bytes) {
  const Buffer staging = mappedPage(lab, "staging", Coherent::no);
  writeBytes(staging, 1);
  const VkMappedMemoryRange range = rangeOf(staging, bytes);
  if (bytes != 0) require(vkFlushMappedMemoryRanges(lab.device(), 1, &range));
  lab.submit(uploading(lab, staging));
}

/// The allocator prefers cached memory, which on this machine is not coherent.
void noFlush(Lab& lab, bool fixed) { uploadFlushing(lab, fixed ? VK_WHOLE_SIZE : 0); }

/// The flush's size counts elements, not bytes.
void flushSizeInWords(Lab& lab, bool fixed) {
  uploadFlushing(lab, fixed ? pageWords * 4 : pageWords);
}

/// Results in memory that is not coherent are read straight after the wait.
void noInvalidate(Lab& lab, bool fixed) {
  const Buffer readback = mappedPage(lab, "readback", Coherent::no);
  const VkMappedMemoryRange range = rangeOf(readback);
  lab.submit(filling(lab, readback));
  if (fixed) require(vkInvalidateMappedMemoryRanges(lab.device(), 1, &range));
  readResults(readback, fixed);
}

/// The range is invalidated once, when it is mapped, and not after the device has written it.
void invalidateTooEarly(Lab& lab, bool fixed) {
  const Buffer readback = mappedPage(lab, "readback", Coherent::no);
  const VkMappedMemoryRange range = rangeOf(readback);
  if (!fixed) require(vkInvalidateMappedMemoryRanges(lab.device(), 1, &range));
  lab.submit(filling(lab, readback));
  if (fixed) require(vkInvalidateMappedMemoryRanges(lab.device(), 1, &range));
  readResults(readback, fixed);
}

}  // namespace

std::vector<Bug> hostBugs() {
  constexpr const char* kind = "host-access";
  constexpr const char* cached = "--non-coherent-memory";
  const GroupOptions one = oneDevice();
  return {{"staging-reused-in-flight", kind, "staging", stagingReusedInFlight, "", one},
          {"uniforms-of-frame-in-flight", kind, "uniforms", uniformsOfFrameInFlight, "", one},
          {"staging-awaits-one-device", kind, "staging", stagingAwaitsOneDevice},
          {"no-barrier-to-host", kind, "readback", noBarrierToHost, "", one},
          {"all-commands-for-host", kind, "readback", allCommandsForHost, "", one},
          {"read-before-wait", kind, "readback", readBeforeWait, "--thorough", one},
          {"read-after-older-wait", kind, "odd readback", readAfterOlderWait, "--thorough", one},
          {"no-flush", kind, "staging", noFlush, cached, one},
          {"flush-size-in-words", kind, "staging", flushSizeInWords, cached, one},
          {"no-invalidate", kind, "readback", noInvalidate, cached, one},
          {"invalidate-too-early", kind, "readback", invalidateTooEarly, cached, one}};
}

}  // namespace tandem::test::bugs
