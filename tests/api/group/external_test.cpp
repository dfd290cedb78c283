// Memory, semaphores and fences that several logical devices share through file descriptors.
#include <fcntl.h>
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
constexpr uint64_t patience = 30'000'000'000;

class Sharer : public Context {
 public:
  explicit Sharer(uint32_t devices = 1, bool validate = true)
      : Context{{.version = VK_API_VERSION_1_3,
                 .devices = devices,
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

  VkFence fence(VkFenceCreateFlags flags = 0) {
    const VkExportFenceCreateInfo exported{VK_STRUCTURE_TYPE_EXPORT_FENCE_CREATE_INFO, nullptr,
                                           fenceType};
    return create(vkCreateFence, vkDestroyFence,
                  {VK_STRUCTURE_TYPE_FENCE_CREATE_INFO, &exported, flags});
  }

  int fileOf(const Buffer& buffer) const {
    return exportWith("vkGetMemoryFdKHR",
                      VkMemoryGetFdInfoKHR{VK_STRUCTURE_TYPE_MEMORY_GET_FD_INFO_KHR, nullptr,
                                           buffer.memory, memoryType});
  }
  int fileOf(VkSemaphore semaphore) const {
    return exportWith("vkGetSemaphoreFdKHR",
                      VkSemaphoreGetFdInfoKHR{VK_STRUCTURE_TYPE_SEMAPHORE_GET_FD_INFO_KHR, nullptr,
                                              semaphore, semaphoreType});
  }
  int fileOf(VkFence fence) const {
    return exportWith(
        "vkGetFenceFdKHR",
        VkFenceGetFdInfoKHR{VK_STRUCTURE_TYPE_FENCE_GET_FD_INFO_KHR, nullptr, fence, fenceType});
  }

  VkResult importInto(VkSemaphore semaphore, int file) const {
    const VkImportSemaphoreFdInfoKHR info{
        VK_STRUCTURE_TYPE_IMPORT_SEMAPHORE_FD_INFO_KHR, nullptr, semaphore, 0, semaphoreType, file};
    return function<PFN_vkImportSemaphoreFdKHR>("vkImportSemaphoreFdKHR")(device(), &info);
  }
  VkResult importInto(VkFence fence, int file, VkFenceImportFlags flags = 0) const {
    const VkImportFenceFdInfoKHR info{
        VK_STRUCTURE_TYPE_IMPORT_FENCE_FD_INFO_KHR, nullptr, fence, flags, fenceType, file};
    return function<PFN_vkImportFenceFdKHR>("vkImportFenceFdKHR")(device(), &info);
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
