#include "tests/guest/guest.hpp"

#include <dlfcn.h>
#include <malloc.h>

#include <filesystem>
#include <fstream>

#include "tests/programs/processes.hpp"

namespace tandem::test {
namespace {

int64_t statusField(const std::string& name) {
  std::ifstream status{"/proc/self/status"};
  std::string word;
  while (status >> word && word != name + ":") continue;
  int64_t value = 0;
  if (!(status >> value)) throw std::runtime_error{"the process's status lacks " + name};
  return value;
}

}  // namespace

Holdings Holdings::now() {
  malloc_trim(0);
  return {.threads = statusField("Threads"),
          .descriptors = std::distance(std::filesystem::directory_iterator{"/proc/self/fd"}, {}),
          .mappedKibibytes = statusField("VmSize"),
          .residentKibibytes = statusField("VmRSS")};
}

bool isSanitized() { return dlsym(RTLD_DEFAULT, "__sanitizer_set_report_path") != nullptr; }

ScopedLimit::ScopedLimit(int resource, uint64_t most) : resource_{resource} {
  getrlimit(resource, &before_);
  const rlimit lowered{std::min<rlim_t>(most, before_.rlim_cur), before_.rlim_max};
  if (setrlimit(resource, &lowered) != 0) throw std::runtime_error{"cannot set a limit"};
}

ScopedLimit::~ScopedLimit() { setrlimit(resource_, &before_); }

ScopedLimit memoryCap(uint64_t mebibytes) {
  const auto mapped = static_cast<uint64_t>(statusField("VmSize")) << 10;
  return {RLIMIT_AS, isSanitized() ? RLIM_INFINITY : mapped + (mebibytes << 20)};
}

std::string runApart(const std::string& testCase, const Variables& variables) {
  const std::string output =
      runCleanly({std::filesystem::read_symlink("/proc/self/exe"), testCase}, variables);
  REQUIRE_FALSE(contains(output, "No test cases matched"));
  return output;
}

bool works(Context& context) {
  const Context::Scope scope{context};
  const Buffer words = upload<uint32_t>(context, {5}, {.memory = {.deviceLocal = true}});
  dispatch(context, {"layout(binding = 0) buffer B { uint word; }; void main() { word *= 3; }",
                     {storageBuffer(words)}});
  const Target target{context, {.extent = {130, 70}, .colors = {VK_FORMAT_R32_UINT}}};
  target.draw({.fragment = "layout(location = 0) out uint seven; void main() { seven = 7; }"});
  const uint32_t last = context.deviceCount() - 1;
  return readBuffer(context, words, last)[0] == 15 &&
         reinterpreted<uint32_t>(readImage(context, target.color(), {.device = last})) ==
             std::vector<uint32_t>(130 * 70, 7);
}

}  // namespace tandem::test
