// Random valid command streams on a device group, compared with the model in every byte of every
// instance. TEST_SEEDS and TEST_FIRST_SEED choose the seeds.
#include <fmt/core.h>
#include <sys/resource.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <optional>
#include <set>

#include "tests/model/recording.hpp"

namespace tandem::test::model {
namespace {

/// Making a device takes much longer than running a stream on it.
constexpr uint64_t seedsPerWorld = 25;

struct SemaphoreUse {
  VkSemaphore semaphore;
  uint32_t device;
  /// 0 for a binary semaphore.
  uint64_t value;
};

struct Batch {
  enum class Form : uint8_t { plain, grouped, submit2 };

  Form form;
  uint32_t queue;
  std::vector<SemaphoreUse> waits;
  std::vector<SemaphoreUse> signals;
  std::vector<VkCommandBuffer> commands;
  /// As they are passed, which is not always what they mean.
  Words masks;
};

/// The members of `SemaphoreUse`, each in an array of its own.
struct SemaphoreArrays {
  explicit SemaphoreArrays(const std::vector<SemaphoreUse>& uses) {
    for (const auto& [semaphore, device, value] : uses) {
      semaphores.push_back(semaphore);
      devices.push_back(device);
      values.push_back(value);
      infos.push_back({VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, nullptr, semaphore, value,
                       VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT, device});
    }
  }
  std::vector<VkSemaphore> semaphores;
  Words devices;
  std::vector<uint64_t> values;
  std::vector<VkSemaphoreSubmitInfo> infos;
};

void submit(const Context& context, const Batch& batch) {
  const SemaphoreArrays waits{batch.waits};
  const SemaphoreArrays signals{batch.signals};
  const uint32_t waitCount = countOf(batch.waits);
  const uint32_t signalCount = countOf(batch.signals);
  VkQueue queue = context.queue(0, batch.queue);
  if (batch.form == Batch::Form::submit2) {
    std::vector<VkCommandBufferSubmitInfo> commands(batch.commands.size());
    for (size_t index = 0; index < commands.size(); ++index)
      commands[index] = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, nullptr,
                         batch.commands[index], batch.masks[index]};
    const VkSubmitInfo2 info{VK_STRUCTURE_TYPE_SUBMIT_INFO_2,
                             nullptr,
                             0,
                             waitCount,
                             waits.infos.data(),
                             countOf(commands),
                             commands.data(),
                             signalCount,
                             signals.infos.data()};
    require(context.function<PFN_vkQueueSubmit2KHR>("vkQueueSubmit2KHR")(queue, 1, &info,
                                                                         VK_NULL_HANDLE));
    return;
  }
  const VkDeviceGroupSubmitInfo group{VK_STRUCTURE_TYPE_DEVICE_GROUP_SUBMIT_INFO,
                                      nullptr,
                                      waitCount,
                                      waits.devices.data(),
                                      countOf(batch.masks),
                                      batch.masks.data(),
                                      signalCount,
                                      signals.devices.data()};
  const VkTimelineSemaphoreSubmitInfo values{VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
                                             batch.form == Batch::Form::grouped ? &group : nullptr,
                                             waitCount,
                                             waits.values.data(),
                                             signalCount,
                                             signals.values.data()};
  const std::vector<VkPipelineStageFlags> stages(waitCount, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT);
  const VkSubmitInfo info{VK_STRUCTURE_TYPE_SUBMIT_INFO, &values,       waitCount,
                          waits.semaphores.data(),       stages.data(), countOf(batch.commands),
                          batch.commands.data(),         signalCount,   signals.semaphores.data()};
  require(vkQueueSubmit(queue, 1, &info, VK_NULL_HANDLE));
}

/// Makes batches in an order in which they could run, each waiting only for earlier ones.
class Scheduler {
 public:
  explicit Scheduler(Stream& stream)
      : stream_{stream},
        context_{stream.world.context()},
        random_{stream.random},
        timelinesOnly_{random_.oneIn(2)} {}

  void run() {
    std::vector<Batch> batches(2 + random_.below(6));
    for (Batch& batch : batches) batch = generateBatch();
    // Timeline semaphores may be waited for before their signals are submitted.
    for (uint32_t turn = 0; turn < queueCount; ++turn)
      for (const Batch& batch : batches)
        if (turn == (timelinesOnly_ ? batch.queue : 0)) submit(context_, batch);

    // SYN-1: a fence awaits all devices.
    for (uint32_t queue = 0; queue < queueCount; ++queue) {
      VkFence fence = context_.createFence();
      require(vkQueueSubmit(context_.queue(0, queue), 0, nullptr, fence));
      require(vkWaitForFences(context_.device(), 1, &fence, VK_TRUE, UINT64_MAX));
    }
  }

 private:
  struct Signal {
    SemaphoreUse use;
    Ordering::Clock clock;
  };

  uint32_t randomDevice(const Batch& batch) {
    return batch.form == Batch::Form::plain ? 0 : random_.below(context_.deviceCount());
  }

  void addWait(Batch& batch) {
    const auto signal = pending_.begin() + random_.below(pending_.size());
    SemaphoreUse use = signal->use;
    if (std::ranges::count(batch.waits, use.semaphore, &SemaphoreUse::semaphore) != 0) return;
    use.device = randomDevice(batch);
    batch.waits.push_back(use);
    stream_.ordering.wait(batch.queue, use.device, signal->clock);
    stream_.log +=
        fmt::format("device {} waits for {}\n", use.device, static_cast<void*>(use.semaphore));
    if (use.value == 0) pending_.erase(signal);
  }

  void addSignal(Batch& batch) {
    const bool timeline = timelinesOnly_ || random_.oneIn(3);
    const VkSemaphoreTypeCreateInfo type{
        VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, nullptr,
        timeline ? VK_SEMAPHORE_TYPE_TIMELINE : VK_SEMAPHORE_TYPE_BINARY};
    const SemaphoreUse use{context_.create(vkCreateSemaphore, vkDestroySemaphore,
                                           {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &type}),
                           randomDevice(batch), timeline ? 1 + random_.below(1000) : 0};
    batch.signals.push_back(use);
    pending_.push_back({use, stream_.ordering.signal(batch.queue, use.device)});
    stream_.log +=
        fmt::format("device {} signals {}\n", use.device, static_cast<void*>(use.semaphore));
  }

  void addCommands(Batch& batch) {
    const uint32_t given = random_.oneIn(5) ? 0 : randomSubset(random_, context_.allDevices());
    // SUB-2 and SUB-3
    uint32_t meant = batch.form == Batch::Form::plain ? 1 : given;
    if (batch.form == Batch::Form::submit2 && given == 0) meant = context_.allDevices();
    stream_.log += fmt::format("submit mask {:#b}, meaning {:#b}\n", given, meant);
    batch.masks.push_back(given);
    batch.commands.push_back(Recording::generate(stream_, batch.queue, meant));
  }

  Batch generateBatch() {
    using enum Batch::Form;
    Batch batch{random_.pick({plain, grouped, grouped, submit2, submit2}),
                random_.below(queueCount)};
    stream_.log +=
        fmt::format("\nbatch of form {} on queue {}\n", static_cast<int>(batch.form), batch.queue);
    const uint32_t most = context_.deviceCount() + 2;
    for (uint32_t count = random_.below(2 * most); count > 0 && !pending_.empty(); --count)
      addWait(batch);
    for (uint32_t count = random_.pick({0, 1, 1, 2, 2}); count > 0; --count) addCommands(batch);
    for (uint32_t count = random_.below(most); count > 0; --count) addSignal(batch);
    return batch;
  }

  Stream& stream_;
  Context& context_;
  Random& random_;
  bool timelinesOnly_;
  /// Signals that may still be waited for.
  std::vector<Signal> pending_;
};

/// The messages so far, but for those about pixels that only another device drew. Streams draw
/// under narrow masks on purpose, and often overwrite the results unread.
std::vector<Message> takeFindings(World& world) {
  std::vector<Message> messages = world.context().takeMessages();
  std::erase_if(messages, [](const Message& message) {
    return message.id == "Tandem-missing-transfer" && contains(message.text, "drew them");
  });
  return messages;
}

void runValidStream(World& world, uint64_t seed) {
  const Context::Scope scope{world.context()};
  Random random{seed};
  Stream stream{world, random, {}, world.describe()};
  world.scramble(random);
  Scheduler{stream}.run();

  CAPTURE(seed);
  INFO(stream.log);
  REQUIRE(world.memoryErrors() == "");
  if (random.oneIn(2)) REQUIRE(world.presentErrors(random) == "");
  for (const Message& message : takeFindings(world)) FAIL(message.id << ": " << message.text);
}

void runValidStreams(bool checked) {
  // The driver's messages also reach the context, which fails the test on unexpected ones.
  const StreamCapture quiet;
  std::optional<World> world;
  for (const uint64_t seed : chosenSeeds(2 * maxDevices * seedsPerWorld)) {
    if (!world || seed % seedsPerWorld == 0) world.emplace(seed / seedsPerWorld, checked);
    runValidStream(*world, seed);
  }
}

TEST_CASE("one group of eight runs streams for twenty minutes in flat memory", "[.soak]") {
  const StreamCapture quiet;
  World world{maxDevices - 1, false};
  std::vector<int64_t> peakKibibytes;
  uint64_t seed = 0;
  while (peakKibibytes.size() < 20) {
    const auto end = std::chrono::steady_clock::now() + std::chrono::minutes{1};
    while (std::chrono::steady_clock::now() < end) runValidStream(world, seed++);
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    peakKibibytes.push_back(usage.ru_maxrss);
    fmt::print("{} streams, {} KiB\n", seed, usage.ru_maxrss);
    std::fflush(stdout);
  }
  CHECK(peakKibibytes.back() < peakKibibytes[4] * 11 / 10);
}

TEST_CASE("random command streams leave every instance as the model says") {
  runValidStreams(false);
}

TEST_CASE("the checker finds no error in them", "[checker]") { runValidStreams(true); }

/// One stream on a new checked world of at least two devices. Returns whether it is faulty.
bool findsFault(uint64_t seed, bool dropsBarrier) {
  World world{seed / (maxDevices - 1) * maxDevices + 1 + seed % (maxDevices - 1), true};
  Random random{seed};
  Stream stream{world, random, {}, world.describe(), dropsBarrier};
  world.scramble(random, !dropsBarrier);
  // Few streams come upon what they would need, so go on until one does.
  for (int round = 0; round < 8 && !stream.droppedBarrier && !stream.usedUnwritten; ++round) {
    stream.ordering = {};
    Scheduler{stream}.run();
  }

  std::set<std::string> ids;
  for (const Message& message : takeFindings(world)) {
    ids.insert(message.id);
    stream.log += message.text + "\n";
  }
  // An instance that is freed unread counts as lost work, so read them all, unwritten or not.
  world.memoryErrors();
  world.context().takeMessages();
  std::set<std::string> expected;
  if (stream.droppedBarrier) expected.insert("Tandem-race");
  if (stream.usedUnwritten) expected.insert("Tandem-missing-transfer");
  // Such a copy is an error only if nothing reads the written instance, which the model ignores.
  if (stream.downloadedUnwritten && !stream.usedUnwritten) ids.erase("Tandem-missing-transfer");
  CAPTURE(seed);
  INFO(stream.log);
  REQUIRE(ids == expected);
  return !expected.empty();
}

TEST_CASE("the checker finds each dropped barrier or transfer that was needed",
          "[checker][dropped]") {
  const bool dropsBarrier = GENERATE(true, false);
  const StreamCapture quiet;
  uint32_t streams = 0;
  uint32_t faulty = 0;
  for (const uint64_t seed : chosenSeeds(28)) {
    ++streams;
    faulty += findsFault(seed, dropsBarrier) ? 1 : 0;
  }
  CHECK(faulty * 3 >= streams);
}

}  // namespace
}  // namespace tandem::test::model
