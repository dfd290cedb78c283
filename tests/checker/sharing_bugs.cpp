// Logical devices that share memory through a file descriptor or a host pointer.
#include "tests/checker/commands.hpp"

namespace tandem::test::bugs {
namespace {

constexpr VkDeviceSize sharedBytes = 4096;
constexpr auto memoryFile = VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT;
constexpr auto hostPointer = VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT;
constexpr auto semaphoreFile = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT;
constexpr auto fenceFile = VK_EXTERNAL_FENCE_HANDLE_TYPE_OPAQUE_FD_BIT;
constexpr VkBufferUsageFlags transfers =
    VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT;
constexpr VkPhysicalDeviceTimelineSemaphoreFeatures timelines{
    VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TIMELINE_SEMAPHORE_FEATURES, nullptr, VK_TRUE};

/// A logical device of its own on one of the lab's physical devices, with a buffer to share.
class Gpu : public client::Context {
 public:
  Gpu(Lab& lab, uint32_t physical)
      : Context{lab.instance(),
                {.members = {lab.physicalDevice(physical)},
                 .extensions = {"VK_KHR_external_memory_fd", "VK_KHR_external_semaphore_fd",
                                "VK_KHR_external_fence_fd", "VK_EXT_external_memory_host",
                                "VK_KHR_timeline_semaphore"},
                 .features = &timelines}},
        lab_{lab},
        own_{client::createDeviceBuffer(*this, transfers, sharedBytes)} {}

  /// `source` exports or imports the memory.
  void bindShared(VkExternalMemoryHandleTypeFlags handleType, const void* source,
                  uint32_t memoryType) {
    const VkExternalMemoryBufferCreateInfo external{
        VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO, nullptr, handleType};
    shared.memory =
        create(vkAllocateMemory, vkFreeMemory,
               {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, source, sharedBytes, memoryType});
    shared.handle =
        create(vkCreateBuffer, vkDestroyBuffer,
               {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, &external, 0, sharedBytes, transfers});
    require(vkBindBufferMemory(device(), shared.handle, shared.memory, 0));
    const VkDebugUtilsObjectNameInfoEXT name{VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT,
                                             nullptr, VK_OBJECT_TYPE_BUFFER,
                                             reinterpret_cast<uint64_t>(shared.handle), "shared"};
    call("vkSetDebugUtilsObjectNameEXT", &name);
  }

  VkSemaphore timeline() {
    const VkExportSemaphoreCreateInfo exported{VK_STRUCTURE_TYPE_EXPORT_SEMAPHORE_CREATE_INFO,
                                               nullptr, semaphoreFile};
    const VkSemaphoreTypeCreateInfo type{VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, &exported,
                                         VK_SEMAPHORE_TYPE_TIMELINE};
    return create(vkCreateSemaphore, vkDestroySemaphore,
                  {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &type});
  }

  /// Calls an extension's function on this device.
  template <class... Arguments>
  void call(const char* name, Arguments... arguments) const {
    require(lab_.function<VkResult (*)(VkDevice, Arguments...)>(name)(device(), arguments...));
  }

  /// Submits without waiting. A point without a semaphore is left out.
  void start(Point wait, const Recorder& recorder, Point signal = {},
             VkFence fence = VK_NULL_HANDLE) {
    VkCommandBuffer commands = createCommandBuffer();
    const VkCommandBufferBeginInfo begin{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    require(vkBeginCommandBuffer(commands, &begin));
    recorder(commands);
    require(vkEndCommandBuffer(commands));
    const uint32_t waits = wait.semaphore != VK_NULL_HANDLE ? 1 : 0;
    const uint32_t signals = signal.semaphore != VK_NULL_HANDLE ? 1 : 0;
    const VkTimelineSemaphoreSubmitInfo values{VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
                                               nullptr,
                                               waits,
                                               &wait.value,
                                               signals,
                                               &signal.value};
    const auto stages = static_cast<VkPipelineStageFlags>(wait.stages);
    const VkSubmitInfo info{VK_STRUCTURE_TYPE_SUBMIT_INFO,
                            &values,
                            waits,
                            &wait.semaphore,
                            &stages,
                            1,
                            &commands,
                            signals,
                            &signal.semaphore};
    require(vkQueueSubmit(queue(), 1, &info, fence));
  }

  void read(VkCommandBuffer commands) const { copyBytes(commands, shared, own_); }
  void acquire(VkCommandBuffer commands, Masks use) const {
    bufferBarrier(commands, shared, topOfPipe, use, {VK_QUEUE_FAMILY_EXTERNAL, 0});
  }
  void release(VkCommandBuffer commands, Masks use) const {
    bufferBarrier(commands, shared, use, bottomOfPipe, {0, VK_QUEUE_FAMILY_EXTERNAL});
  }

  Buffer shared{.bytes = sharedBytes};

 private:
  Lab& lab_;
  Buffer own_;
};

/// Two logical devices share a buffer and a timeline through opaque descriptors, for which they
/// need the same physical device.
struct FileSharing {
  explicit FileSharing(Lab& lab) : writer{lab, 1}, reader{lab, 1} {
    const VkExportMemoryAllocateInfo exported{VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO,
                                              nullptr, memoryFile};
    writer.bindShared(memoryFile, &exported, 0);
    const VkMemoryGetFdInfoKHR memory{VK_STRUCTURE_TYPE_MEMORY_GET_FD_INFO_KHR, nullptr,
                                      writer.shared.memory, memoryFile};
    VkImportMemoryFdInfoKHR imported{VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR, nullptr,
                                     memoryFile};
    writer.call("vkGetMemoryFdKHR", &memory, &imported.fd);
    reader.bindShared(memoryFile, &imported, 0);

    const VkSemaphoreGetFdInfoKHR semaphore{VK_STRUCTURE_TYPE_SEMAPHORE_GET_FD_INFO_KHR, nullptr,
                                            writerTurns, semaphoreFile};
    VkImportSemaphoreFdInfoKHR turns{VK_STRUCTURE_TYPE_IMPORT_SEMAPHORE_FD_INFO_KHR, nullptr,
                                     readerTurns, 0, semaphoreFile};
    writer.call("vkGetSemaphoreFdKHR", &semaphore, &turns.fd);
    reader.call("vkImportSemaphoreFdKHR", &turns);
  }

  Recorder writing(uint32_t value, bool releases = true) const {
    return [this, value, releases](VkCommandBuffer commands) {
      fillWords(commands, writer.shared, value);
      if (releases) writer.release(commands, transferWrite);
    };
  }
  Recorder reading(bool acquires = true) const {
    return [this, acquires](VkCommandBuffer commands) {
      if (acquires) reader.acquire(commands, transferRead);
      reader.read(commands);
    };
  }

  Gpu writer;
  Gpu reader;
  /// The same timeline on each device.
  VkSemaphore writerTurns = writer.timeline();
  VkSemaphore readerTurns = reader.timeline();
};

/// The reader is submitted after the writer, which is taken to be enough.
void sharedFileWithoutWait(Lab& lab, bool fixed) {
  FileSharing sharing{lab};
  sharing.writer.start({}, sharing.writing(1), {sharing.writerTurns, 1});
  sharing.reader.start(fixed ? Point{sharing.readerTurns, 1} : Point{}, sharing.reading());
}

/// The reader counts frames from 0, and the writer from 1.
void sharedTimelineOffByOne(Lab& lab, bool fixed) {
  FileSharing sharing{lab};
  sharing.writer.start({}, sharing.writing(1), {sharing.writerTurns, 1});
  sharing.reader.start({sharing.readerTurns, fixed ? 1U : 0U}, sharing.reading());
}

/// The writer starts its next frame without waiting for the reader to be done.
void sharedFileOverwritten(Lab& lab, bool fixed) {
  FileSharing sharing{lab};
  sharing.writer.start({}, sharing.writing(1), {sharing.writerTurns, 1});
  sharing.reader.start({sharing.readerTurns, 1},
                       [&](VkCommandBuffer commands) {
                         sharing.reading()(commands);
                         sharing.reader.release(commands, stagesOf(transferRead));
                       },
                       {sharing.readerTurns, 2});
  sharing.writer.start({sharing.writerTurns, fixed ? 2U : 1U}, [&](VkCommandBuffer commands) {
    sharing.writer.acquire(commands, transferWrite);
    sharing.writing(2)(commands);
  });
}

/// The reader's side waits for a shared fence, but only after it has submitted.
void sharedFenceAwaitedLate(Lab& lab, bool fixed) {
  FileSharing sharing{lab};
  const VkExportFenceCreateInfo exported{VK_STRUCTURE_TYPE_EXPORT_FENCE_CREATE_INFO, nullptr,
                                         fenceFile};
  VkFence written = sharing.writer.create(vkCreateFence, vkDestroyFence,
                                          {VK_STRUCTURE_TYPE_FENCE_CREATE_INFO, &exported});
  const VkFenceGetFdInfoKHR file{VK_STRUCTURE_TYPE_FENCE_GET_FD_INFO_KHR, nullptr, written,
                                 fenceFile};
  VkImportFenceFdInfoKHR imported{VK_STRUCTURE_TYPE_IMPORT_FENCE_FD_INFO_KHR, nullptr,
                                  sharing.reader.createFence(), 0, fenceFile};
  sharing.writer.call("vkGetFenceFdKHR", &file, &imported.fd);
  sharing.reader.call("vkImportFenceFdKHR", &imported);

  sharing.writer.start({}, sharing.writing(1), {}, written);
  if (!fixed) sharing.reader.start({}, sharing.reading());
  require(vkWaitForFences(sharing.reader.device(), 1, &imported.fence, VK_TRUE, UINT64_MAX));
  if (fixed) sharing.reader.start({}, sharing.reading());
}

/// The writer signals, but keeps the buffer in its own queue family.
void noReleaseToExternal(Lab& lab, bool fixed) {
  FileSharing sharing{lab};
  sharing.writer.start({}, sharing.writing(1, fixed), {sharing.writerTurns, 1});
  sharing.reader.start({sharing.readerTurns, 1}, sharing.reading());
}

/// The reader waits, but does not take the buffer from the external queue family.
void noAcquireFromExternal(Lab& lab, bool fixed) {
  FileSharing sharing{lab};
  sharing.writer.start({}, sharing.writing(1), {sharing.writerTurns, 1});
  sharing.reader.start({sharing.readerTurns, 1}, sharing.reading(fixed));
}

/// Two GPUs have each imported the same page of the host.
struct PointerSharing {
  explicit PointerSharing(Lab& lab) : writer{lab, 0}, reader{lab, 1} {
    const VkImportMemoryHostPointerInfoEXT imported{
        VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT, nullptr, hostPointer, page.data()};
    for (Gpu* gpu : {&writer, &reader}) gpu->bindShared(hostPointer, &imported, 1);
  }

  void write(VkFence fence) {
    writer.start(
        {},
        [&](VkCommandBuffer commands) {
          fillWords(commands, writer.shared, 1);
          memoryBarrier(commands, transferWrite, hostRead);
        },
        {}, fence);
  }
  void read(Point wait = {}) {
    reader.start(wait, [&](VkCommandBuffer commands) {
      memoryBarrier(commands, {VK_PIPELINE_STAGE_HOST_BIT, VK_ACCESS_HOST_WRITE_BIT}, transferRead);
      reader.read(commands);
    });
  }

  alignas(sharedBytes) std::array<uint8_t, sharedBytes> page{};
  Gpu writer;
  Gpu reader;
};

/// The host waits for the GPU that is about to read, not for the one that writes.
void pointerWaitOnWrongGpu(Lab& lab, bool fixed) {
  PointerSharing sharing{lab};
  sharing.write(VK_NULL_HANDLE);
  require(vkDeviceWaitIdle((fixed ? sharing.writer : sharing.reader).device()));
  sharing.read();
}

/// The host relays between two GPUs, and lets the reader go before the writer's fence.
void hostSignalTooEarly(Lab& lab, bool fixed) {
  PointerSharing sharing{lab};
  VkFence written = sharing.writer.createFence();
  const VkSemaphoreSignalInfo go{VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, nullptr,
                                 sharing.reader.timeline(), 1};
  sharing.read({go.semaphore, go.value});
  sharing.write(written);
  if (fixed) sharing.writer.await(written);
  sharing.reader.call("vkSignalSemaphoreKHR", &go);
  require(vkDeviceWaitIdle(sharing.reader.device()));
}

/// Each GPU writes its half of the results, and the first half is a row too long.
void pointerHalvesOverlap(Lab& lab, bool fixed) {
  PointerSharing sharing{lab};
  constexpr VkDeviceSize half = sharedBytes / 2;
  sharing.writer.start({}, [&](VkCommandBuffer commands) {
    vkCmdFillBuffer(commands, sharing.writer.shared.handle, 0, fixed ? half : half + 64, 1);
  });
  sharing.reader.start({}, [&](VkCommandBuffer commands) {
    vkCmdFillBuffer(commands, sharing.reader.shared.handle, half, half, 2);
  });
}

}  // namespace

std::vector<Bug> sharingBugs() {
  return {{"shared-file-without-wait", "race", "shared", sharedFileWithoutWait},
          {"shared-timeline-off-by-one", "race", "shared", sharedTimelineOffByOne},
          {"shared-file-overwritten", "race", "shared", sharedFileOverwritten},
          {"shared-fence-awaited-late", "race", "shared", sharedFenceAwaitedLate},
          {"no-release-to-external", "ownership", "shared", noReleaseToExternal},
          {"no-acquire-from-external", "ownership", "shared", noAcquireFromExternal},
          {"pointer-wait-on-wrong-gpu", "race", "shared", pointerWaitOnWrongGpu},
          {"host-signal-too-early", "race", "shared", hostSignalTooEarly},
          {"pointer-halves-overlap", "race", "shared", pointerHalvesOverlap}};
}

}  // namespace tandem::test::bugs
