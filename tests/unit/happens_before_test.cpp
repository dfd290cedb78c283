// What each kind of synchronization orders, and how devices meet at the commands that they share.
#include "checker/ordering/happens_before.hpp"

#include "checker/rules/order.hpp"
#include "devgroup/sync/rendezvous.hpp"
#include "tests/support/catch.hpp"

namespace tandem::test {
namespace {

using group::DeviceIndex;
using group::DeviceMask;

using check::Lack;
using group::StageAccess;

constexpr VkPipelineStageFlags2 copyStage = VK_PIPELINE_STAGE_2_COPY_BIT;
constexpr VkPipelineStageFlags2 vertexStage = VK_PIPELINE_STAGE_2_VERTEX_SHADER_BIT;
constexpr VkPipelineStageFlags2 indexStage = VK_PIPELINE_STAGE_2_INDEX_INPUT_BIT;
constexpr VkPipelineStageFlags2 colorStage = VK_PIPELINE_STAGE_2_COLOR_ATTACHMENT_OUTPUT_BIT;
constexpr group::StagesAndAccesses copyWrites{copyStage, VK_ACCESS_2_TRANSFER_WRITE_BIT};
constexpr group::StagesAndAccesses indexReads{indexStage, VK_ACCESS_2_INDEX_READ_BIT};

/// Three devices of one queue.
struct Threads {
  check::HappensBefore order;
  check::ThreadClocks a{addThread(0)};
  check::ThreadClocks b{addThread(1)};
  check::ThreadClocks c{addThread(2)};
  group::ObservedSync semaphore;

  check::Thread& addThread(uint32_t device) {
    check::Thread& thread = order.addThread();
    thread.device = DeviceIndex{device};
    return thread;
  }

  static check::WriteRecord copyOn(const check::ThreadClocks& clocks) {
    return {{.thread = &clocks.thread(), .time = clocks.time(), .access = StageAccess::copyWrite}};
  }

  static Lack lackOfRead(const check::ThreadClocks& clocks, StageAccess access,
                         const check::WriteRecord& write) {
    return lackBeforeRead({clocks.before(check::stageOf(access)), clocks.beforeVisibility(access)},
                          write, check::Coherence::none);
  }

  static bool sees(const check::ThreadClocks& clocks, const check::WriteRecord& write) {
    return lackOfRead(clocks, StageAccess::indexRead, write) == Lack::nothing;
  }

  static void barrier(check::ThreadClocks& clocks, group::StagesAndAccesses source,
                      group::StagesAndAccesses destination,
                      const check::ThreadPoint* from = nullptr) {
    if (from == nullptr) from = &clocks.now();
    clocks.depend(check::firstScope({&from, 1}, check::firstScopeOf(source.stages),
                                    check::writingStagesOf(check::accessScopeOf(source))),
                  check::secondScopeOf(destination.stages), check::accessScopeOf(destination));
    clocks.tick();
  }

  void signal(check::ThreadClocks& clocks, uint64_t value) {
    order.signal(semaphore, value, {clocks.signal(check::everyStage)});
  }

  void wait(check::ThreadClocks& clocks, uint64_t value,
            check::StageSet stages = check::everyStage) {
    clocks.wait(order.signalFor(semaphore, value).clock, stages);
  }
};

TEST_CASE_METHOD(Threads, "a write needs order, then availability, then visibility") {
  const check::WriteRecord write = copyOn(a);
  CHECK(lackOfRead(a, StageAccess::indexRead, write) == Lack::order);
  barrier(a, {copyStage}, indexReads);
  CHECK(lackOfRead(a, StageAccess::indexRead, write) == Lack::availability);
  barrier(a, copyWrites, {indexStage});
  CHECK(lackOfRead(a, StageAccess::indexRead, write) == Lack::visibility);
  barrier(a, {indexStage}, indexReads);
  CHECK(sees(a, write));
  CHECK_FALSE(sees(a, copyOn(a)));
}

TEST_CASE_METHOD(Threads, "later stages widen the synchronization scope but not the access scope") {
  const check::WriteRecord write = copyOn(a);
  barrier(a, copyWrites, {vertexStage, VK_ACCESS_2_MEMORY_READ_BIT});
  CHECK(lackOfRead(a, StageAccess::colorRead, write) == Lack::visibility);
  CHECK(lackOfRead(a, StageAccess::indexRead, write) == Lack::order);
}

TEST_CASE_METHOD(Threads, "barriers chain only where their scopes meet") {
  const check::WriteRecord write = copyOn(a);
  barrier(a, copyWrites, {colorStage});
  barrier(a, {vertexStage}, indexReads);
  CHECK_FALSE(sees(a, write));
  barrier(a, {colorStage}, indexReads);
  CHECK(sees(a, write));
}

TEST_CASE_METHOD(Threads, "a wait follows the first signal that reaches its value") {
  std::vector<check::WriteRecord> writes;
  for (const uint64_t value : {10, 20, 30}) {
    writes.push_back(copyOn(a));
    signal(a, value);
  }
  wait(b, 15);
  CHECK(sees(b, writes[1]));
  CHECK_FALSE(sees(b, writes[2]));
  CHECK_FALSE(sees(c, writes[0]));
}

TEST_CASE_METHOD(Threads, "a wait holds up only its stages") {
  const check::WriteRecord write = copyOn(a);
  signal(a, 1);
  wait(b, 1, check::secondScopeOf(vertexStage));
  CHECK_FALSE(sees(b, write));
  CHECK(lackOfRead(b, StageAccess::colorRead, write) == Lack::nothing);
}

TEST_CASE_METHOD(Threads, "a wait for a semaphore's initial value follows nothing") {
  semaphore.initialValue = 5;
  const check::WriteRecord write = copyOn(a);
  signal(a, 6);
  wait(b, 5);
  CHECK_FALSE(sees(b, write));
}

TEST_CASE_METHOD(Threads, "order passes through the host only to later submissions") {
  const check::WriteRecord write = copyOn(a);
  signal(a, 1);
  const check::VectorClock earlier = order.hostClock();
  order.joinHost(order.signalFor(semaphore, 1).clock);
  b.wait(earlier, check::everyStage);
  CHECK_FALSE(sees(b, write));
  b.wait(order.hostClock(), check::everyStage);
  CHECK(sees(b, write));
}

TEST_CASE_METHOD(Threads, "a group barrier orders what came before it on its own devices") {
  const DeviceMask pair{0b011};
  const check::WriteRecord before = copyOn(a);
  std::vector<check::ThreadPoint> others;
  order.arrive(a.now(), pair);
  order.arrive(b.now(), pair);
  order.depart(a.thread(), pair, others);
  a.tick();
  // The first device runs ahead to the next barrier before the second has left this one.
  const check::WriteRecord after = copyOn(a);
  order.arrive(a.now(), pair);
  others.clear();
  order.depart(b.thread(), pair, others);
  REQUIRE(others.size() == 1);
  barrier(b, copyWrites, indexReads, others.data());
  CHECK(sees(b, before));
  CHECK_FALSE(sees(b, after));
  CHECK_FALSE(sees(b, copyOn(c)));
}

TEST_CASE_METHOD(Threads, "forgetting old signals never loses order") {
  std::vector<check::WriteRecord> writes;
  for (uint64_t value = 0; value <= 3000; ++value) {
    writes.push_back(copyOn(a));
    signal(a, value);
  }
  wait(b, 2);
  CHECK(sees(b, writes[2]));
  wait(c, 2990);
  CHECK(sees(c, writes[2990]));
  CHECK_FALSE(sees(c, writes[2991]));
}

TEST_CASE_METHOD(Threads, "a signal by another process may follow any shared signal so far") {
  const check::WriteRecord shared = copyOn(a);
  semaphore.sharedKey = 1;
  signal(a, 1);
  group::ObservedSync reply{.sharedKey = 2};
  b.wait(order.signalFor(reply, 1).clock, check::everyStage);
  CHECK(sees(b, shared));
  CHECK_FALSE(sees(b, copyOn(a)));
}

TEST_CASE("a rendezvous tells the first and the last arrival, though a device runs ahead") {
  group::DeviceRendezvous rendezvous{3};
  const DeviceIndex fast{0};
  const DeviceIndex slow{2};
  const DeviceMask both{0b101};
  for (int command = 0; command < 2; ++command) {
    const auto [first, last] = rendezvous.arrive(fast, both);
    CHECK((first && !last));
  }
  for (int command = 0; command < 2; ++command) {
    CHECK_FALSE(rendezvous.complete(fast, both));
    const auto [first, last] = rendezvous.arrive(slow, both);
    CHECK((!first && last));
    CHECK(rendezvous.complete(slow, both));
  }
  CHECK(rendezvous.complete(fast, both));
}

}  // namespace
}  // namespace tandem::test
