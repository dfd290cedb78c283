// What each kind of synchronization orders, and how devices meet at the commands that they share.
#include "checker/ordering/happens_before.hpp"

#include "devgroup/sync/rendezvous.hpp"
#include "tests/support/catch.hpp"

namespace tandem::test {
namespace {

using group::DeviceIndex;
using group::DeviceMask;

/// Three devices of one queue.
struct Threads {
  check::HappensBefore order;
  check::ThreadState& a = order.addThread("queue", DeviceIndex{0});
  check::ThreadState& b = order.addThread("queue", DeviceIndex{1});
  check::ThreadState& c = order.addThread("queue", DeviceIndex{2});
  group::ObservedSync semaphore;
};

TEST_CASE_METHOD(Threads, "a wait follows the first signal that reaches its value") {
  for (const uint64_t value : {10, 20, 30}) {
    order.finishCommand(a, value);
    order.signal(&a, semaphore, value);
  }
  order.wait(&b, semaphore, 15);
  CHECK(b.clock[a.index] == 20);
  CHECK(c.clock[a.index] == 0);
}

TEST_CASE_METHOD(Threads, "a wait for a semaphore's initial value follows nothing") {
  semaphore.initialValue = 5;
  order.finishCommand(a, 1);
  order.signal(&a, semaphore, 6);
  order.wait(&b, semaphore, 5);
  CHECK(b.clock[a.index] == 0);
}

TEST_CASE_METHOD(Threads, "order passes through the host only to later submissions") {
  order.finishCommand(a, 7);
  order.signal(&a, semaphore, 1);
  order.submit(b);
  order.wait(nullptr, semaphore, 1);
  order.submit(b);

  order.beginSubmission(b);
  CHECK(b.clock[a.index] == 0);
  order.beginSubmission(b);
  CHECK(b.clock[a.index] == 7);
}

TEST_CASE_METHOD(Threads, "a group barrier orders what came before it on its own devices") {
  const DeviceMask pair{0b011};
  order.finishCommand(a, 1);
  order.finishCommand(c, 1);
  order.arrive(a, pair);
  order.arrive(b, pair);
  order.depart(a, pair);
  // The first device runs ahead to the next barrier before the second has left this one.
  order.finishCommand(a, 3);
  order.arrive(a, pair);
  order.depart(b, pair);
  CHECK(b.clock[a.index] == 1);
  CHECK(b.clock[c.index] == 0);
}

TEST_CASE_METHOD(Threads, "forgetting old signals never loses order") {
  for (uint64_t value = 1; value <= 3000; ++value) {
    order.finishCommand(a, value);
    order.signal(&a, semaphore, value);
  }
  order.wait(&b, semaphore, 2);
  CHECK(b.clock[a.index] >= 2);
  order.wait(&c, semaphore, 2990);
  CHECK(c.clock[a.index] == 2990);
}

TEST_CASE_METHOD(Threads, "a wait for an external semaphore may follow any work so far") {
  semaphore.external = true;
  order.finishCommand(a, 4);
  order.wait(&b, semaphore, 1);
  CHECK(b.clock[a.index] == 4);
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
