// When a wait counts as endless, and what becomes of a call with another logical device's handle.
// tests/checker/submission_bugs.cpp has the mistakes themselves.
#include <chrono>
#include <thread>

#include "tests/api/group/group.hpp"

namespace tandem::test {
namespace {

using namespace std::chrono_literals;

bool has(const std::string& text, const char* part) { return text.find(part) != std::string::npos; }

TEST_CASE("an endless wait is a warning that names each waiter, and a late signal still ends it") {
  Group group{2, {.validate = false}};
  const StreamCapture errors;
  VkSemaphore gate = group.makeSemaphore();
  VkFence fence = group.createFence();
  group.setName(VK_OBJECT_TYPE_SEMAPHORE, gate, "gate");
  group.setName(VK_OBJECT_TYPE_FENCE, fence, "done");
  const auto start = std::chrono::steady_clock::now();
  group.start({.waits = {{gate, 5, 1}}, .fence = fence});
  std::vector<Message> messages;
  std::thread rescuer{[&] {
    for (int turn = 0; turn < 1200 && messages.empty(); ++turn) {
      std::this_thread::sleep_for(50ms);
      messages = group.takeMessages();
    }
    group.signal(gate, 5);
  }};
  CHECK(vkWaitForFences(group.device(), 1, &fence, VK_TRUE, UINT64_MAX) == VK_SUCCESS);
  rescuer.join();
  CHECK(std::chrono::steady_clock::now() - start >= 3s);
  REQUIRE(messages.size() == 1);
  CHECK(has(
      errors.text(),
      "warning: Tandem-endless-wait: semaphore \"gate\": nothing has run for 3 s, while device 1 "
      "on queue 0 of family 0 waits in a submission for semaphore \"gate\" to go from 0 to 5, "
      "which nothing that was submitted will signal; the host waits in vkWaitForFences for fence "
      "\"done\", whose signal is submitted behind a wait."));
}

TEST_CASE("a wait is not endless while another logical device, or another thread, is at work") {
  const ScopedEnvironment settings{{{"TANDEM_TIME_LIMIT", "1"}}};
  const bool hostWaits = GENERATE(false, true);
  Group waiting{1, {.validate = false}};
  Group working{1, {.validate = false}};
  VkSemaphore gate = waiting.makeSemaphore();
  VkCommandBuffer nothing = working.record([](VkCommandBuffer) {});
  if (!hostWaits) waiting.start({.waits = {{gate, 1}}});
  std::thread worker{[&] {
    const auto end = std::chrono::steady_clock::now() + 1500ms;
    while (std::chrono::steady_clock::now() < end) {
      if (hostWaits) continue;
      working.submit(nothing);
      std::this_thread::sleep_for(20ms);
    }
    waiting.signal(gate, 1);
  }};
  CHECK(waiting.await(gate, 1));
  worker.join();
  CHECK(waiting.takeIds().empty());
}

TEST_CASE("a handle of another logical device is reported, and its command buffer does nothing") {
  Context owner{{.devices = 3, .members = {2}, .validate = false}};
  Context user{{.devices = 3, .members = {0, 1}, .validate = false}};
  const StreamCapture errors;
  const Buffer foreign = makeBuffer(owner, 4);
  owner.setName(VK_OBJECT_TYPE_BUFFER, foreign.handle, "staging");
  *foreign.mapped = 1;
  const Buffer own = makeBuffer(user, 8);
  user.run(
      [&](VkCommandBuffer commands) {
        fill(commands, own, 2, 1);
        copyWord(commands, foreign, own);
      },
      1);
  CHECK(readBuffer(user, own) == Words{0, 0});
  CHECK(has(user.takeMessages().at(0).text,
            "buffer \"staging\": it belongs to a logical device of physical device 2, but "
            "vkCmdCopyBuffer uses it on another, of physical devices 0, 1."));

  VkMemoryRequirements requirements{};
  vkGetBufferMemoryRequirements(user.device(), foreign.handle, &requirements);
  CHECK(requirements.size == 4);
  CHECK(user.takeMessages().size() == 1);
}

TEST_CASE("a descriptor for another logical device's buffer or image leads nowhere") {
  const bool checked = GENERATE(false, true);
  const ScopedEnvironment settings{{{"TANDEM_CHECK", checked ? "1" : "0"}}};
  Context owner{{.validate = false}};
  Context user{{.validate = false}};
  const StreamCapture errors;
  const Buffer foreign = upload(owner, Words{5});
  const Image image = makeImage(owner, {.format = VK_FORMAT_R32_UINT});
  writeImage(owner, image, {5, 0, 0, 0});
  const Buffer result = upload(user, Words{1, 1});
  const Pipeline kernel = makeComputePipeline(
      user,
      {R"(
      layout(binding = 0) buffer Foreign { uint foreign; };
      layout(binding = 1, r32ui) uniform uimage2D image;
      layout(binding = 2) buffer Result { uint result[]; };
      void main() { result[0] = foreign; result[1] = imageLoad(image, ivec2(0)).x; foreign = 6; })",
       {storageBuffer(foreign), storageImage(makeView(owner, image)), storageBuffer(result)}});
  CHECK(user.takeMessages().size() == 2);
  REQUIRE(vkDeviceWaitIdle(user.device()) == (checked ? VK_SUCCESS : VK_ERROR_DEVICE_LOST));
  if (!checked) return;
  // The checker also reports the accesses through those descriptors.
  user.allowMessage("Tandem-out-of-bounds");
  user.allowMessage("Tandem-descriptor");
  user.run([&](VkCommandBuffer commands) {
    kernel.bind(commands);
    vkCmdDispatch(commands, 1, 1, 1);
  });
  CHECK(readBuffer(user, result) == Words{0, 0});
  CHECK(readBuffer(owner, foreign) == Words{5});
}

}  // namespace
}  // namespace tandem::test
