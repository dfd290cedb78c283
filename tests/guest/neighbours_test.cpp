// Other users of LLVM and of TBB in the same process.
#include <dlfcn.h>
#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>

#include <atomic>
#include <cstdlib>

#include "tests/guest/guest.hpp"
#include "tests/programs/reference.hpp"

namespace tandem::test {
namespace {

std::string nameOf(const Context& context) {
  VkPhysicalDeviceProperties properties;
  vkGetPhysicalDeviceProperties(context.physicalDevice(), &properties);
  return properties.deviceName;
}

TEST_CASE("it takes turns with lavapipe", "[.]") {
  // As a program that links it would have it: its symbols come before those of any driver.
  REQUIRE(dlopen("libLLVM-15.so.1", RTLD_NOW | RTLD_GLOBAL) != nullptr);
  Context theirs{{.settings = onLavapipe(), .validate = false}};
  CHECK(contains(nameOf(theirs), "llvmpipe"));
  CHECK(works(theirs));
  Context ours{{.devices = 2,
                .settings = {{"VK_DRIVER_FILES", std::getenv("TEST_DRIVER")}},
                .validate = false}};
  CHECK(contains(nameOf(ours), "Tandem"));
  CHECK(works(ours));
  CHECK(works(theirs));
}

TEST_CASE("it works in one process with lavapipe and another LLVM") {
  selectDriver();
  // Lavapipe leaks.
  runApart("it takes turns with lavapipe",
           {{"TEST_DRIVER", std::getenv("VK_ICD_FILENAMES")}, {"LSAN_OPTIONS", "detect_leaks=0"}});
}

TEST_CASE("it works from a program's TBB tasks, however few threads the program allows") {
  const tbb::global_control limit{tbb::global_control::max_allowed_parallelism, GENERATE(1U, 2U)};
  Context context{{.devices = 4}};
  std::mutex oneAtATime;
  std::atomic<int> right = 0;
  // Every thread of the program's blocks in Vulkan or on the lock, so none is free to help.
  tbb::parallel_for(0, 8, [&](int) {
    const std::lock_guard lock{oneAtATime};
    right += works(context) ? 1 : 0;
  });
  CHECK(right == 8);
}

}  // namespace
}  // namespace tandem::test
