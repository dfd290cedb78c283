// Work that never runs, waits that never end, and objects that are used where they cannot be.
#include <array>

#include "tests/checker/lab.hpp"

namespace tandem::test::bugs {
namespace {

constexpr VkBufferUsageFlags transfers =
    VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT;
constexpr VkPipelineStageFlags allCommands = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;

VkResult submitPlainly(VkQueue queue, VkCommandBuffer commands, VkFence fence = VK_NULL_HANDLE) {
  const VkSubmitInfo info{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                          .commandBufferCount = 1,
                          .pCommandBuffers = &commands};
  return vkQueueSubmit(queue, 1, &info, fence);
}

void recordInto(VkCommandBuffer commands, const Recorder& recorder,
                VkCommandBufferUsageFlags usage = 0) {
  const VkCommandBufferBeginInfo begin{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, nullptr, usage};
  require(vkBeginCommandBuffer(commands, &begin));
  recorder(commands);
  require(vkEndCommandBuffer(commands));
}

/// Each device fills its own instance, under its own mask.
Recorder fillOnEach(const Buffer& buffer) {
  return [buffer](VkCommandBuffer commands) {
    barrier(commands);
    fillAll(commands, first, buffer, 1);
    fillAll(commands, second, buffer, 2);
  };
}

VkCommandBuffer named(Lab& lab, const char* name, VkCommandBuffer commands) {
  lab.setName(VK_OBJECT_TYPE_COMMAND_BUFFER, commands, name);
  return commands;
}

// A recording is judged when it ends, so each of these frees its command buffers.

/// The program was ported to a group, all but its submission.
void plainSubmit(Lab& lab, bool fixed) {
  const Context::Scope scope{lab};
  VkCommandBuffer commands = named(lab, "frame", lab.record(fillOnEach(lab.buffer("halves"))));
  if (fixed)
    lab.enqueue(commands, both);
  else
    require(submitPlainly(lab.queue(), commands));
}

/// The frame's device index is given where its mask belongs. For even frames that gives a mask of
/// 0, which is no finding by itself.
void indexAsSubmitMask(Lab& lab, bool fixed) {
  const Context::Scope scope{lab};
  const Buffer frame = lab.buffer("frame");
  const uint32_t device = 1;
  VkCommandBuffer commands = named(lab, "odd frame",
                                   lab.record([&](VkCommandBuffer into) { fill(into, frame, 1); },
                                              {.deviceMask = 1U << device}));
  lab.submit(commands, fixed ? 1U << device : device);
  lab.enqueue(commands, 0);
}

/// One recording serves alternate frames, but the frames do not alternate.
void framesNeverAlternate(Lab& lab, bool fixed) {
  const Context::Scope scope{lab};
  VkCommandBuffer commands = named(lab, "any frame", lab.record(fillOnEach(lab.buffer("frame"))));
  for (uint32_t frame = 0; frame < 4; ++frame) lab.submit(commands, 1U << (fixed ? frame % 2 : 0));
}

/// The mask of the last command is still set when the next is recorded.
void maskLeftFromUpload(Lab& lab, bool fixed) {
  const Buffer table = lab.buffer("table");
  VkCommandBuffer commands = named(lab, "upload", lab.createCommandBuffer());
  recordInto(
      commands,
      [&](VkCommandBuffer into) {
        fill(into, table, 1);
        vkCmdSetDeviceMask(into, second);
        barrier(into);
        if (fixed) vkCmdSetDeviceMask(into, first);
        fill(into, table, 2, 1);
      },
      VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT);
  lab.submit(commands, first);
}

/// A secondary command buffer for device 1 is executed under the mask of device 0.
void secondaryUnderOtherMask(Lab& lab, bool fixed) {
  const Context::Scope scope{lab};
  const Buffer eyes = lab.buffer("eyes");
  const VkCommandBufferInheritanceInfo nothing{VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO};
  VkCommandBuffer rightEye =
      named(lab, "right eye",
            lab.record([&](VkCommandBuffer commands) { fill(commands, eyes, 1); },
                       {.deviceMask = second, .inheritance = &nothing}));
  lab.run([&](VkCommandBuffer commands) {
    for (const uint32_t mask : {first, fixed ? second : first}) {
      vkCmdSetDeviceMask(commands, mask);
      vkCmdExecuteCommands(commands, 1, &rightEye);
    }
  });
}

/// A pass is placed on device 1 and submitted to device 0. In the twin only a scissor is left over.
void passOnOtherDevice(Lab& lab, bool fixed) {
  const Context::Scope scope{lab};
  const Target target = lab.target(lab.image("shadow map"));
  const Pipeline pipeline = target.pipeline({.fragment = gradient});
  VkCommandBuffer commands = named(lab, "shadows", lab.record([&](VkCommandBuffer into) {
    drawFrame(into, target, pipeline, fixed ? first : second);
    vkCmdSetDeviceMask(into, second);
    vkCmdSetScissor(into, 0, 1, &rightHalf);
    barrier(into);
  }));
  require(submitPlainly(lab.queue(), commands));
}

constexpr VkPhysicalDeviceTimelineSemaphoreFeatures timelines{
    VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TIMELINE_SEMAPHORE_FEATURES, nullptr, VK_TRUE};

/// One more logical device on the lab's instance, which may be lost without harm.
class OtherDevice : public client::Context {
 public:
  OtherDevice(Lab& lab, const std::vector<VkPhysicalDevice>& members)
      : Context{lab.instance(), {members, {"VK_KHR_timeline_semaphore"}, &timelines, true}},
        lab_{lab} {}
  OtherDevice(Lab& lab, uint32_t physical)
      : OtherDevice{lab, std::vector{lab.physicalDevice(physical)}} {}
  explicit OtherDevice(Lab& lab)
      : OtherDevice{lab, {lab.physicalDevice(0), lab.physicalDevice(1)}} {}

  template <class Handle>
  Handle named(VkObjectType type, Handle handle, const char* name) const {
    const VkDebugUtilsObjectNameInfoEXT info{VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT,
                                             nullptr, type, reinterpret_cast<uint64_t>(handle),
                                             name};
    require(lab_.function<PFN_vkSetDebugUtilsObjectNameEXT>("vkSetDebugUtilsObjectNameEXT")(
        device(), &info));
    return handle;
  }

  Buffer buffer(const char* name) {
    const std::array<uint32_t, 64> zeros{};
    const Buffer made = client::createHostBuffer(*this, transfers, sizeof zeros, zeros.data());
    named(VK_OBJECT_TYPE_BUFFER, made.handle, name);
    return made;
  }
  VkFence fence(const char* name) { return named(VK_OBJECT_TYPE_FENCE, createFence(), name); }
  VkSemaphore timeline(const char* name) {
    const VkSemaphoreTypeCreateInfo type{VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, nullptr,
                                         VK_SEMAPHORE_TYPE_TIMELINE};
    return named(VK_OBJECT_TYPE_SEMAPHORE,
                 create(vkCreateSemaphore, vkDestroySemaphore,
                        {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &type}),
                 name);
  }
  VkCommandBuffer record(const Recorder& recorder) {
    VkCommandBuffer commands = createCommandBuffer();
    recordInto(commands, recorder);
    return commands;
  }

  /// A batch with no commands. Either semaphore may be null.
  VkResult pass(VkQueue queue, const Point& wait, const Point& signal) const {
    const uint32_t waits = wait.semaphore != VK_NULL_HANDLE ? 1 : 0;
    const uint32_t signals = signal.semaphore != VK_NULL_HANDLE ? 1 : 0;
    const VkTimelineSemaphoreSubmitInfo values{VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
                                               nullptr,
                                               waits,
                                               &wait.value,
                                               signals,
                                               &signal.value};
    const VkDeviceGroupSubmitInfo devices{VK_STRUCTURE_TYPE_DEVICE_GROUP_SUBMIT_INFO,
                                          &values,
                                          waits,
                                          &wait.device,
                                          0,
                                          nullptr,
                                          signals,
                                          &signal.device};
    const VkSubmitInfo info{VK_STRUCTURE_TYPE_SUBMIT_INFO,
                            &devices,
                            waits,
                            &wait.semaphore,
                            &allCommands,
                            0,
                            nullptr,
                            signals,
                            &signal.semaphore};
    return vkQueueSubmit(queue, 1, &info, VK_NULL_HANDLE);
  }

 private:
  Lab& lab_;
};

/// The twin's call must succeed, and the bug's must give `failure`.
void expect(VkResult result, bool fixed, VkResult failure) {
  require(result == (fixed ? VK_SUCCESS : failure) ? VK_SUCCESS : VK_ERROR_UNKNOWN);
}

/// The first frame waits for a fence that no frame before it has submitted.
void fenceNeverSubmitted(Lab& lab, bool fixed) {
  OtherDevice gpu{lab, 0};
  VkFence fence =
      gpu.named(VK_OBJECT_TYPE_FENCE,
                gpu.create(vkCreateFence, vkDestroyFence,
                           {VK_STRUCTURE_TYPE_FENCE_CREATE_INFO, nullptr,
                            fixed ? VkFenceCreateFlags{VK_FENCE_CREATE_SIGNALED_BIT} : 0}),
                "frame in flight");
  expect(vkWaitForFences(gpu.device(), 1, &fence, VK_TRUE, UINT64_MAX), fixed,
         VK_ERROR_DEVICE_LOST);
}

/// The host waits for the value of the next frame.
void timelineOffByOne(Lab& lab, bool fixed) {
  OtherDevice gpu{lab, 1};
  VkSemaphore frames = gpu.timeline("frames done");
  require(gpu.pass(gpu.queue(), {}, {frames, 1}));
  const uint64_t value = fixed ? 1 : 2;
  const VkSemaphoreWaitInfo wait{
      VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, nullptr, 0, 1, &frames, &value};
  expect(lab.function<PFN_vkWaitSemaphores>("vkWaitSemaphoresKHR")(gpu.device(), &wait, UINT64_MAX),
         fixed, VK_ERROR_DEVICE_LOST);
}

/// Each device waits for the other before it signals.
void devicesWaitForEachOther(Lab& lab, bool fixed) {
  OtherDevice group{lab};
  VkSemaphore left = group.timeline("left half");
  VkSemaphore right = group.timeline("right half");
  require(group.pass(group.queue(), {right, 1, 0}, {left, 1, 0}));
  require(group.pass(group.queue(), {left, fixed ? 0U : 1U, 1}, {right, 1, 1}));
  expect(vkQueueWaitIdle(group.queue()), fixed, VK_ERROR_DEVICE_LOST);
}

/// The signal is submitted behind the wait, to the same queue.
void signalBehindItsWait(Lab& lab, bool fixed) {
  OtherDevice gpu{lab, 0};
  VkSemaphore uploaded = gpu.timeline("uploaded");
  require(gpu.pass(gpu.queue(), {uploaded, 1}, {}));
  require(gpu.pass(gpu.queue(0, fixed ? 1 : 0), {}, {uploaded, 1}));
  expect(vkDeviceWaitIdle(gpu.device()), fixed, VK_ERROR_DEVICE_LOST);
}

/// There is a query for each device, but only device 0 writes one.
void queryOfIdleDevice(Lab& lab, bool fixed) {
  OtherDevice group{lab};
  VkQueryPool pool = group.named(VK_OBJECT_TYPE_QUERY_POOL,
                                 group.create(vkCreateQueryPool, vkDestroyQueryPool,
                                              {VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO, nullptr, 0,
                                               VK_QUERY_TYPE_TIMESTAMP, 2}),
                                 "frame times");
  group.execute([&](VkCommandBuffer commands) { vkCmdResetQueryPool(commands, pool, 0, 2); });
  group.execute([&](VkCommandBuffer commands) {
    for (uint32_t device = 0; device < (fixed ? 2U : 1U); ++device) {
      vkCmdSetDeviceMask(commands, 1U << device);
      vkCmdWriteTimestamp(commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, device);
    }
  });
  std::array<uint64_t, 2> times{};
  expect(vkGetQueryPoolResults(group.device(), pool, 0, 2, sizeof times, times.data(),
                               sizeof times[0], VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT),
         fixed, VK_ERROR_DEVICE_LOST);
}

/// The host forgets to set the event that the commands wait for.
void eventNeverSet(Lab& lab, bool fixed) {
  OtherDevice gpu{lab, 0};
  VkEvent ready =
      gpu.named(VK_OBJECT_TYPE_EVENT,
                gpu.create(vkCreateEvent, vkDestroyEvent, {VK_STRUCTURE_TYPE_EVENT_CREATE_INFO}),
                "constants ready");
  VkCommandBuffer commands = gpu.record([&](VkCommandBuffer into) {
    vkCmdWaitEvents(into, 1, &ready, VK_PIPELINE_STAGE_HOST_BIT, allCommands, 0, nullptr, 0,
                    nullptr, 0, nullptr);
  });
  if (fixed) require(vkSetEvent(gpu.device(), ready));
  require(submitPlainly(gpu.queue(), commands));
  expect(vkQueueWaitIdle(gpu.queue()), fixed, VK_ERROR_DEVICE_LOST);
}

/// A logical device for each GPU.
struct TwoGpus {
  explicit TwoGpus(Lab& lab) : one{lab, 0}, other{lab, 1} {}

  /// The one on which an object for `other` is created.
  OtherDevice& maker(bool fixed) { return fixed ? other : one; }

  OtherDevice one;
  OtherDevice other;
};

/// One staging buffer serves the uploads of both GPUs.
void foreignBuffer(Lab& lab, bool fixed) {
  TwoGpus gpus{lab};
  const Buffer staging = gpus.maker(fixed).buffer("staging");
  const Buffer mesh = gpus.other.buffer("mesh");
  gpus.other.execute([&](VkCommandBuffer commands) { copyWord(commands, staging, mesh); });
}

/// The allocator still belongs to the first GPU.
void foreignMemory(Lab& lab, bool fixed) {
  TwoGpus gpus{lab};
  VkDeviceMemory memory = gpus.maker(fixed).named(
      VK_OBJECT_TYPE_DEVICE_MEMORY, allocateMemory(gpus.maker(fixed), {256, 64, ~0U}, {}), "arena");
  VkBuffer buffer =
      gpus.other.create(vkCreateBuffer, vkDestroyBuffer,
                        {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, nullptr, 0, 256, transfers});
  expect(vkBindBufferMemory(gpus.other.device(), buffer, memory, 0), fixed,
         VK_ERROR_VALIDATION_FAILED_EXT);
}

/// A semaphore is to order two GPUs, but was never exported.
void foreignSemaphore(Lab& lab, bool fixed) {
  TwoGpus gpus{lab};
  OtherDevice& signaller = gpus.maker(fixed);
  VkSemaphore rendered = signaller.timeline("rendered");
  require(signaller.pass(signaller.queue(), {}, {rendered, 1}));
  expect(gpus.other.pass(gpus.other.queue(), {rendered, 1}, {}), fixed,
         VK_ERROR_VALIDATION_FAILED_EXT);
}

/// One call waits for the fences of both GPUs.
void foreignFence(Lab& lab, bool fixed) {
  TwoGpus gpus{lab};
  const std::array fences{gpus.other.fence("right done"), gpus.maker(fixed).fence("left done")};
  require(vkQueueSubmit(gpus.other.queue(), 0, nullptr, fences[0]));
  require(vkQueueSubmit(gpus.maker(fixed).queue(), 0, nullptr, fences[1]));
  expect(vkWaitForFences(gpus.other.device(), 2, fences.data(), VK_TRUE, UINT64_MAX), fixed,
         VK_ERROR_VALIDATION_FAILED_EXT);
}

/// A command buffer goes to the queue of the wrong GPU.
void foreignCommandBuffer(Lab& lab, bool fixed) {
  TwoGpus gpus{lab};
  OtherDevice& recorder = gpus.maker(fixed);
  const Buffer counter = recorder.buffer("counter");
  VkCommandBuffer commands = recorder.named(
      VK_OBJECT_TYPE_COMMAND_BUFFER,
      recorder.record([&](VkCommandBuffer into) { fill(into, counter, 0); }), "reset");
  expect(submitPlainly(gpus.other.queue(), commands), fixed, VK_ERROR_VALIDATION_FAILED_EXT);
  require(vkQueueWaitIdle(gpus.other.queue()));
}

/// A descriptor names the other GPU's buffer.
void foreignDescriptor(Lab& lab, bool fixed) {
  OtherDevice gpu{lab, 1};
  const Buffer own = lab.buffer("particles");
  const Buffer foreign = gpu.buffer("particles");
  lab.kernel("emit", {fixed ? own : foreign}, "b0[i] = i;");
}

/// A cache of layouts is shared by both GPUs.
void foreignLayout(Lab& lab, bool fixed) {
  TwoGpus gpus{lab};
  OtherDevice& maker = gpus.maker(fixed);
  VkDescriptorSetLayout material =
      maker.named(VK_OBJECT_TYPE_DESCRIPTOR_SET_LAYOUT,
                  maker.create(vkCreateDescriptorSetLayout, vkDestroyDescriptorSetLayout,
                               {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO}),
                  "material");
  gpus.other.create(vkCreatePipelineLayout, vkDestroyPipelineLayout,
                    {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, nullptr, 0, 1, &material});
}

/// The clean-up knows only one device.
void destroyedOnOtherDevice(Lab& lab, bool fixed) {
  TwoGpus gpus{lab};
  const VkEventCreateInfo info{VK_STRUCTURE_TYPE_EVENT_CREATE_INFO};
  VkEvent event = VK_NULL_HANDLE;
  require(vkCreateEvent(gpus.other.device(), &info, nullptr, &event));
  gpus.other.named(VK_OBJECT_TYPE_EVENT, event, "copied");
  vkDestroyEvent(gpus.maker(fixed).device(), event, nullptr);
}

/// All memory can be mapped on the integrated GPU that the program was written on.
void mapsLocalMemory(Lab& lab, bool fixed) {
  OtherDevice gpu{lab, 0};
  VkDeviceMemory memory =
      gpu.named(VK_OBJECT_TYPE_DEVICE_MEMORY,
                allocateMemory(gpu, {256, 64, ~0U}, {.deviceLocal = !fixed}), "vertices");
  void* mapped = nullptr;
  require(vkMapMemory(gpu.device(), memory, 0, VK_WHOLE_SIZE, 0, &mapped));
}

}  // namespace

std::vector<Bug> submissionBugs() {
  constexpr const char* limited = "--time-limit=1";
  // The validation layer would answer first.
  constexpr GroupOptions bare{.validate = false};
  return {
      {"plain-submit", "no-device", "frame", plainSubmit},
      {"index-as-submit-mask", "no-device", "odd frame", indexAsSubmitMask},
      {"frames-never-alternate", "no-device", "any frame", framesNeverAlternate, "", {}, true},
      {"mask-left-from-upload", "no-device", "upload", maskLeftFromUpload},
      {"secondary-under-other-mask", "no-device", "right eye", secondaryUnderOtherMask},
      {"pass-on-other-device", "no-device", "shadows", passOnOtherDevice},
      {"fence-never-submitted", "endless-wait", "frame in flight", fenceNeverSubmitted, limited,
       bare, true},
      {"timeline-off-by-one", "endless-wait", "frames done", timelineOffByOne, limited, bare, true},
      {"devices-wait-for-each-other", "endless-wait", "right half", devicesWaitForEachOther,
       limited, bare, true},
      {"signal-behind-its-wait", "endless-wait", "uploaded", signalBehindItsWait, limited, bare,
       true},
      {"query-of-idle-device", "endless-wait", "frame times", queryOfIdleDevice, limited, bare,
       true},
      {"event-never-set", "endless-wait", "constants ready", eventNeverSet, limited, bare, true},
      {"foreign-buffer", "usage", "staging", foreignBuffer, "", bare},
      {"foreign-memory", "usage", "arena", foreignMemory, "", bare},
      {"foreign-semaphore", "usage", "rendered", foreignSemaphore, "", bare},
      {"foreign-fence", "usage", "left done", foreignFence, "", bare},
      {"foreign-command-buffer", "usage", "reset", foreignCommandBuffer, "", bare},
      {"foreign-descriptor", "usage", "particles", foreignDescriptor, "", bare},
      {"foreign-layout", "usage", "material", foreignLayout, "", bare},
      {"destroyed-on-other-device", "usage", "copied", destroyedOnOtherDevice, "", bare},
      {"maps-local-memory", "usage", "vertices", mapsLocalMemory, "", bare}};
}

}  // namespace tandem::test::bugs
