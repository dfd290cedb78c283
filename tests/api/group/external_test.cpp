// Memory, semaphores and fences that several logical devices share through file descriptors.
#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <sstream>

#include "tests/api/group/group.hpp"

namespace tandem::test {
namespace {

constexpr auto memoryType = VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT;
constexpr auto semaphoreType = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT;
constexpr auto fenceType = VK_EXTERNAL_FENCE_HANDLE_TYPE_OPAQUE_FD_BIT;
constexpr auto semaphoreSyncFile = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT;
constexpr auto fenceSyncFile = VK_EXTERNAL_FENCE_HANDLE_TYPE_SYNC_FD_BIT;
constexpr uint64_t patience = 30'000'000'000;

class Sharer : public Context {
 public:
  explicit Sharer(uint32_t devices = 1, bool validate = true, const Variables& settings = {},
                  uint32_t group = 0)
      : Context{{.version = VK_API_VERSION_1_3,
                 .devices = devices,
                 .group = group,
                 .settings = settings,
                 .deviceExtensions = {VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME,
                                      VK_KHR_EXTERNAL_SEMAPHORE_FD_EXTENSION_NAME,
                                      VK_KHR_EXTERNAL_FENCE_FD_EXTENSION_NAME},
                 .validate = validate}} {}

  /// One word of local memory: for export, or else that of the file.
  Buffer sharedBuffer(std::optional<int> file = {}) {
    const VkExportMemoryAllocateInfo exported{VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO,
                                              nullptr, memoryType};
    const VkImportMemoryFdInfoKHR imported{VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR, nullptr,
                                           memoryType, file.value_or(-1)};
    const VkExternalMemoryBufferCreateInfo external{
        VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO, nullptr, memoryType};
    Buffer buffer{.bytes = 4};
    buffer.memory =
        create(vkAllocateMemory, vkFreeMemory,
               {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
                file ? static_cast<const void*>(&imported) : &exported, buffer.bytes, 0});
    buffer.handle = create(vkCreateBuffer, vkDestroyBuffer,
                           {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, &external, 0, buffer.bytes,
                            VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT});
    require(vkBindBufferMemory(device(), buffer.handle, buffer.memory, 0));
    return buffer;
  }

  VkSemaphore timeline() {
    const VkExportSemaphoreCreateInfo exported{VK_STRUCTURE_TYPE_EXPORT_SEMAPHORE_CREATE_INFO,
                                               nullptr, semaphoreType};
    const VkSemaphoreTypeCreateInfo type{VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, &exported,
                                         VK_SEMAPHORE_TYPE_TIMELINE, 1};
    return create(vkCreateSemaphore, vkDestroySemaphore,
                  {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &type});
  }

  VkSemaphore semaphoreForSyncFiles() {
    const VkExportSemaphoreCreateInfo exported{VK_STRUCTURE_TYPE_EXPORT_SEMAPHORE_CREATE_INFO,
                                               nullptr, semaphoreSyncFile};
    return create(vkCreateSemaphore, vkDestroySemaphore,
                  {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &exported});
  }

  VkFence fence(VkFenceCreateFlags flags = 0, VkExternalFenceHandleTypeFlags type = fenceType) {
    const VkExportFenceCreateInfo exported{VK_STRUCTURE_TYPE_EXPORT_FENCE_CREATE_INFO, nullptr,
                                           type};
    return create(vkCreateFence, vkDestroyFence,
                  {VK_STRUCTURE_TYPE_FENCE_CREATE_INFO, &exported, flags});
  }

  int fileOf(const Buffer& buffer) const {
    return exportWith("vkGetMemoryFdKHR",
                      VkMemoryGetFdInfoKHR{VK_STRUCTURE_TYPE_MEMORY_GET_FD_INFO_KHR, nullptr,
                                           buffer.memory, memoryType});
  }
  int fileOf(VkSemaphore semaphore,
             VkExternalSemaphoreHandleTypeFlagBits type = semaphoreType) const {
    return exportWith("vkGetSemaphoreFdKHR",
                      VkSemaphoreGetFdInfoKHR{VK_STRUCTURE_TYPE_SEMAPHORE_GET_FD_INFO_KHR, nullptr,
                                              semaphore, type});
  }
  int fileOf(VkFence fence, VkExternalFenceHandleTypeFlagBits type = fenceType) const {
    return exportWith(
        "vkGetFenceFdKHR",
        VkFenceGetFdInfoKHR{VK_STRUCTURE_TYPE_FENCE_GET_FD_INFO_KHR, nullptr, fence, type});
  }

  VkResult importInto(VkSemaphore semaphore, int file, VkSemaphoreImportFlags flags = 0,
                      VkExternalSemaphoreHandleTypeFlagBits type = semaphoreType) const {
    const VkImportSemaphoreFdInfoKHR info{
        VK_STRUCTURE_TYPE_IMPORT_SEMAPHORE_FD_INFO_KHR, nullptr, semaphore, flags, type, file};
    return function<PFN_vkImportSemaphoreFdKHR>("vkImportSemaphoreFdKHR")(device(), &info);
  }
  VkResult importInto(VkFence fence, int file, VkFenceImportFlags flags = 0,
                      VkExternalFenceHandleTypeFlagBits type = fenceType) const {
    const VkImportFenceFdInfoKHR info{
        VK_STRUCTURE_TYPE_IMPORT_FENCE_FD_INFO_KHR, nullptr, fence, flags, type, file};
    return function<PFN_vkImportFenceFdKHR>("vkImportFenceFdKHR")(device(), &info);
  }

  VkResult importSyncFile(VkSemaphore semaphore, int file) const {
    return importInto(semaphore, file, VK_SEMAPHORE_IMPORT_TEMPORARY_BIT, semaphoreSyncFile);
  }
  VkResult importSyncFile(VkFence fence, int file) const {
    return importInto(fence, file, VK_FENCE_IMPORT_TEMPORARY_BIT, fenceSyncFile);
  }

  /// Any of the handles may be null. A timeline semaphore is awaited at 2.
  void start(VkSemaphore wait, VkCommandBuffer commands, VkSemaphore signal, VkFence fence) const {
    constexpr auto type = VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO;
    const VkSemaphoreSubmitInfo before{type, nullptr, wait, 2,
                                       VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT};
    const VkSemaphoreSubmitInfo after{type, nullptr, signal, 0,
                                      VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT};
    const VkCommandBufferSubmitInfo work{VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, nullptr,
                                         commands};
    const auto count = [](const void* handle) { return handle != nullptr ? 1U : 0U; };
    const VkSubmitInfo2 info{VK_STRUCTURE_TYPE_SUBMIT_INFO_2,
                             nullptr,
                             0,
                             count(wait),
                             &before,
                             count(commands),
                             &work,
                             count(signal),
                             &after};
    require(vkQueueSubmit2(queue(), 1, &info, fence));
  }
  VkResult await(VkFence fence, uint64_t timeout = patience) const {
    return vkWaitForFences(device(), 1, &fence, VK_TRUE, timeout);
  }

  void signal(VkSemaphore semaphore, uint64_t value) const {
    const VkSemaphoreSignalInfo info{VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, nullptr, semaphore,
                                     value};
    require(vkSignalSemaphore(device(), &info));
  }
  VkResult await(VkSemaphore semaphore, uint64_t value) const {
    const VkSemaphoreWaitInfo info{
        VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, nullptr, 0, 1, &semaphore, &value};
    return vkWaitSemaphores(device(), &info, patience);
  }

 private:
  template <class Info>
  int exportWith(const char* name, const Info& info) const {
    int file = -1;
    require(function<VkResult (*)(VkDevice, const Info*, int*)>(name)(device(), &info, &file));
    return file;
  }
};

bool isOpen(int file) { return fcntl(file, F_GETFD) >= 0; }

TEST_CASE("MEM-7: a handle carries every instance, and outlives its exporter") {
  const uint32_t devices = GENERATE(2, 3, 4);
  int file = -1;
  {
    Sharer exporter{devices};
    const Buffer buffer = exporter.sharedBuffer();
    for (uint32_t device = 0; device < devices; ++device)
      exporter.run([&](VkCommandBuffer commands) { fill(commands, buffer, 10 + device); },
                   1U << device);
    file = exporter.fileOf(buffer);
  }
  Sharer importer{devices};
  const Buffer buffer = importer.sharedBuffer(file);
  CHECK(!isOpen(file));
  for (uint32_t device = 0; device < devices; ++device)
    CHECK(readBuffer(importer, buffer, device) == Words{10 + device});
}

TEST_CASE("a temporary import ends when the fence is reset") {
  Sharer sharer;
  VkFence signalled = sharer.fence(VK_FENCE_CREATE_SIGNALED_BIT);
  VkFence borrower = sharer.fence();
  require(sharer.importInto(borrower, sharer.fileOf(signalled), VK_FENCE_IMPORT_TEMPORARY_BIT));
  CHECK(vkGetFenceStatus(sharer.device(), borrower) == VK_SUCCESS);
  require(vkResetFences(sharer.device(), 1, &borrower));
  CHECK(vkGetFenceStatus(sharer.device(), borrower) == VK_NOT_READY);
  CHECK(vkGetFenceStatus(sharer.device(), signalled) == VK_SUCCESS);
}

TEST_CASE("a descriptor of something else is refused, and stays the program's") {
  Sharer sharer{1, false};
  const StreamCapture errors;
  for (const int file : {open("/dev/null", O_RDWR), sharer.fileOf(sharer.sharedBuffer())}) {
    CHECK(sharer.importInto(sharer.timeline(), file) == VK_ERROR_INVALID_EXTERNAL_HANDLE);
    CHECK(close(file) == 0);
  }
  CHECK(errors.text().find("was not exported from a fence or semaphore") != std::string::npos);

  const int oneInstance = sharer.fileOf(sharer.sharedBuffer());
  CHECK_THROWS(Sharer{2, false}.sharedBuffer(oneInstance));
  CHECK(close(oneInstance) == 0);
}

TEST_CASE("MEM-8: the minimal profile takes opaque descriptors only from the same UUID") {
  const auto [profile, sharing, importing, accepted] =
      GENERATE(table<const char*, const char*, uint32_t, bool>({{"ideal", "", 1, true},
                                                                {"minimal", "", 0, true},
                                                                {"minimal", "", 1, false},
                                                                {"minimal", "on", 1, true},
                                                                {"ideal", "off", 1, false}}));
  CAPTURE(profile, sharing, importing);
  const Variables settings{{"TANDEM_GROUPS", "1,1"},
                           {"TANDEM_PROFILE", profile},
                           {"TANDEM_SHARE_ACROSS_UUIDS", sharing}};
  Sharer exporter{1, false, settings};
  Sharer importer{1, false, settings, importing};
  const StreamCapture errors;
  const std::array files{exporter.fileOf(exporter.timeline()), exporter.fileOf(exporter.fence()),
                         exporter.fileOf(exporter.sharedBuffer())};
  const VkResult expected = accepted ? VK_SUCCESS : VK_ERROR_INVALID_EXTERNAL_HANDLE;
  CHECK(importer.importInto(importer.timeline(), files[0]) == expected);
  CHECK(importer.importInto(importer.fence(), files[1]) == expected);
  if (accepted) {
    importer.sharedBuffer(files[2]);
  } else {
    CHECK_THROWS(importer.sharedBuffer(files[2]));
    CHECK(errors.text().find("which has another deviceUUID") != std::string::npos);
    for (const int file : files) CHECK(close(file) == 0);
  }
  VkFence signalled = exporter.fence(VK_FENCE_CREATE_SIGNALED_BIT, fenceSyncFile);
  CHECK(importer.importSyncFile(importer.fence(), exporter.fileOf(signalled, fenceSyncFile)) ==
        VK_SUCCESS);
}

bool isReadable(int file, int milliseconds = 0) {
  pollfd entry{file, POLLIN};
  return poll(&entry, 1, milliseconds) == 1 && (entry.revents & POLLIN) != 0;
}

// Only a wait for the host keeps a signal pending for as long as a test needs, and the
// specification forbids exporting such a signal. So the exporters of the next two tests run without
// the layer.

TEST_CASE("a sync file takes over a fence's pending signal, and can be polled") {
  Sharer sharer{1, false};
  VkSemaphore gate = sharer.timeline();
  VkFence fence = sharer.fence(0, fenceSyncFile);
  sharer.start(gate, VK_NULL_HANDLE, VK_NULL_HANDLE, fence);
  const int file = sharer.fileOf(fence, fenceSyncFile);
  VkFence copy = sharer.fence(0, fenceSyncFile);
  require(sharer.importSyncFile(copy, dup(file)));
  CHECK(!isReadable(file));
  CHECK(vkGetFenceStatus(sharer.device(), copy) == VK_NOT_READY);

  sharer.signal(gate, 2);
  CHECK(isReadable(file, 30'000));
  CHECK(vkGetFenceStatus(sharer.device(), copy) == VK_SUCCESS);
  require(vkQueueWaitIdle(sharer.queue()));
  CHECK(vkGetFenceStatus(sharer.device(), fence) == VK_NOT_READY);
  require(vkResetFences(sharer.device(), 1, &copy));
  CHECK(vkGetFenceStatus(sharer.device(), copy) == VK_NOT_READY);
  CHECK(isReadable(file));
  CHECK(close(file) == 0);
}

TEST_CASE("a sync file orders two logical devices, round after round, for the checker too") {
  const Variables settings{{"TANDEM_GROUPS", "1,1"}, {"TANDEM_CHECK", GENERATE("0", "1")}};
  Sharer producer{1, false, settings};
  Sharer consumer{1, true, settings, 1};
  const Buffer written = producer.sharedBuffer();
  const Buffer read = consumer.sharedBuffer(producer.fileOf(written));
  const Buffer result = makeBuffer(consumer, 4);
  VkSemaphore produced = producer.semaphoreForSyncFiles();
  VkSemaphore arrived = consumer.createSemaphore();
  const auto handOver = [](VkCommandBuffer commands, const Buffer& buffer, uint32_t from,
                           uint32_t to) {
    const VkBufferMemoryBarrier transfer{VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER,
                                         nullptr,
                                         VK_ACCESS_TRANSFER_WRITE_BIT,
                                         VK_ACCESS_TRANSFER_READ_BIT,
                                         from,
                                         to,
                                         buffer.handle,
                                         0,
                                         VK_WHOLE_SIZE};
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT,
                         0, 0, nullptr, 1, &transfer, 0, nullptr);
  };
  for (const uint32_t round : {1U, 2U, 3U}) {
    VkSemaphore gate = producer.timeline();
    if (round == 2) producer.signal(gate, 2);
    producer.start(gate, producer.record([&](VkCommandBuffer commands) {
      fill(commands, written, round);
      handOver(commands, written, 0, VK_QUEUE_FAMILY_EXTERNAL);
    }),
                   produced, VK_NULL_HANDLE);
    const int file = producer.fileOf(produced, semaphoreSyncFile);
    require(consumer.importSyncFile(arrived, file));
    VkFence done = consumer.createFence();
    consumer.start(arrived, consumer.record([&](VkCommandBuffer commands) {
      handOver(commands, read, VK_QUEUE_FAMILY_EXTERNAL, 0);
      copyWord(commands, read, result);
      barrier(commands);
    }),
                   VK_NULL_HANDLE, done);
    if (round != 2) {
      CHECK(consumer.await(done, 5'000'000) == VK_TIMEOUT);
      producer.signal(gate, 2);
    }
    REQUIRE(consumer.await(done) == VK_SUCCESS);
    CHECK(*result.mapped == round);
  }
}

TEST_CASE("a sync file that is imported orders nothing until it is awaited") {
  Sharer sharer{1, false, {{"TANDEM_CHECK", "1"}}};
  const StreamCapture errors;
  const Buffer buffer = makeBuffer(sharer, 4, {.memory = {.deviceLocal = true}});
  const auto filling = [&](uint32_t value) {
    return sharer.record([&](VkCommandBuffer commands) { fill(commands, buffer, value); });
  };
  VkSemaphore filled = sharer.semaphoreForSyncFiles();
  sharer.start(VK_NULL_HANDLE, filling(1), filled, VK_NULL_HANDLE);
  VkSemaphore arrived = sharer.createSemaphore();
  require(sharer.importSyncFile(arrived, sharer.fileOf(filled, semaphoreSyncFile)));
  const bool waits = GENERATE(false, true);
  sharer.start(waits ? arrived : VK_NULL_HANDLE, filling(2), VK_NULL_HANDLE, VK_NULL_HANDLE);
  require(vkQueueWaitIdle(sharer.queue()));
  const std::vector<Message> messages = sharer.takeMessages();
  REQUIRE(messages.size() == (waits ? 0 : 1));
  if (!waits) CHECK(messages[0].id.starts_with("Tandem-race"));
}

TEST_CASE("a host that polls a sync file is not accused of a race") {
  Sharer sharer{1, true, {{GENERATE("TANDEM_CHECK", "TANDEM_THOROUGH"), "1"}}};
  const Buffer staging = makeBuffer(sharer, 4);
  const Buffer result = makeBuffer(sharer, 4);
  for (const uint8_t round : {1, 2, 3}) {
    *staging.mapped = round;
    VkFence fence = sharer.fence(0, fenceSyncFile);
    sharer.start(VK_NULL_HANDLE, sharer.record([&](VkCommandBuffer commands) {
      copyWord(commands, staging, result);
      barrier(commands);
    }),
                 VK_NULL_HANDLE, fence);
    const int file = sharer.fileOf(fence, fenceSyncFile);
    REQUIRE(isReadable(file, 30'000));
    close(file);
    CHECK(*result.mapped == round);
  }
}

TEST_CASE("the descriptor -1 is a sync file that is signalled") {
  Sharer sharer;
  VkFence fence = sharer.fence();
  require(sharer.importSyncFile(fence, -1));
  CHECK(vkGetFenceStatus(sharer.device(), fence) == VK_SUCCESS);
  require(vkResetFences(sharer.device(), 1, &fence));
  VkSemaphore semaphore = sharer.createSemaphore();
  require(sharer.importSyncFile(semaphore, -1));
  sharer.start(semaphore, VK_NULL_HANDLE, VK_NULL_HANDLE, fence);
  CHECK(sharer.await(fence) == VK_SUCCESS);
}

TEST_CASE("a sync file needs a signal to stand for, and no other descriptor is one") {
  Sharer sharer{1, false};
  const StreamCapture errors;
  CHECK_THROWS(sharer.fileOf(sharer.fence(0, fenceSyncFile), fenceSyncFile));
  VkSemaphore semaphore = sharer.semaphoreForSyncFiles();
  sharer.start(VK_NULL_HANDLE, VK_NULL_HANDLE, semaphore, VK_NULL_HANDLE);
  close(sharer.fileOf(semaphore, semaphoreSyncFile));
  CHECK_THROWS(sharer.fileOf(semaphore, semaphoreSyncFile));
  CHECK_THROWS(sharer.fileOf(sharer.timeline(), semaphoreSyncFile));
  const std::vector<Message> messages = sharer.takeMessages();
  REQUIRE(messages.size() == 3);
  CHECK(messages[0].id.ends_with("01454"));
  CHECK(messages[1].id.ends_with("01135"));
  CHECK(messages[2].id.ends_with("03253"));

  for (const int file : {open("/dev/null", O_RDWR), sharer.fileOf(sharer.fence())}) {
    CHECK(sharer.importSyncFile(sharer.fence(), file) == VK_ERROR_INVALID_EXTERNAL_HANDLE);
    CHECK(close(file) == 0);
  }
  CHECK(errors.text().find("is not a sync file") != std::string::npos);
}

constexpr const char* filesVariable = "TEST_SHARED_FILES";

TEST_CASE("the other process", "[.]") {
  const char* numbers = std::getenv(filesVariable);
  REQUIRE(numbers != nullptr);
  std::array<int, 3> files{};
  std::istringstream{numbers} >> files[0] >> files[1] >> files[2];
  Sharer sharer;
  const Buffer buffer = sharer.sharedBuffer(files[0]);
  VkSemaphore turn = sharer.timeline();
  VkFence done = sharer.fence();
  require(sharer.importInto(turn, files[1]));
  require(sharer.importInto(done, files[2]));

  sharer.signal(turn, 2);
  REQUIRE(sharer.await(turn, 3) == VK_SUCCESS);
  const uint32_t given = readBuffer(sharer, buffer).at(0);
  sharer.run([&](VkCommandBuffer commands) { fill(commands, buffer, given + 1); });
  require(vkQueueSubmit(sharer.queue(), 0, nullptr, done));
}

TEST_CASE("MEM-8: two processes take turns on one buffer") {
  Sharer sharer;
  // On a busy machine, the other process may take seconds to start.
  sharer.allowMessage("Tandem-endless-wait");
  const Buffer buffer = sharer.sharedBuffer();
  VkSemaphore turn = sharer.timeline();
  VkFence done = sharer.fence();
  const std::array files{sharer.fileOf(buffer), sharer.fileOf(turn), sharer.fileOf(done)};
  std::string numbers;
  for (const int file : files) {
    fcntl(file, F_SETFD, 0);
    numbers += std::to_string(file) + " ";
  }
  const ScopedEnvironment environment{{{filesVariable, numbers}}};
  std::array<std::string, 2> words{"/proc/self/exe", "the other process"};
  const std::array<char*, 3> command{words[0].data(), words[1].data(), nullptr};
  pid_t other = 0;
  REQUIRE(posix_spawn(&other, command[0], nullptr, nullptr, command.data(), environ) == 0);
  for (const int file : files) close(file);

  CHECK(sharer.await(turn, 2) == VK_SUCCESS);
  sharer.run([&](VkCommandBuffer commands) { fill(commands, buffer, 41); });
  sharer.signal(turn, 3);
  CHECK(vkWaitForFences(sharer.device(), 1, &done, VK_TRUE, patience) == VK_SUCCESS);
  CHECK(readBuffer(sharer, buffer) == Words{42});
  int status = -1;
  waitpid(other, &status, 0);
  CHECK(status == 0);
}

}  // namespace
}  // namespace tandem::test
