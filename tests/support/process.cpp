#include "tests/support/process.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <charconv>
#include <cstdlib>
#include <cstring>
#include <numeric>
#include <stdexcept>
#include <system_error>

namespace tandem::test {
namespace {

template <class T>
T checked(T result, const char* call) {
  if (result < 0) throw std::system_error{errno, std::generic_category(), call};
  return result;
}

uint64_t numberFromEnvironment(const std::string& name, uint64_t fallback) {
  const char* text = std::getenv(name.c_str());
  if (text == nullptr) return fallback;
  const char* end = text + std::strlen(text);
  uint64_t number = 0;
  if (std::from_chars(text, end, number) != std::from_chars_result{end, std::errc{}})
    throw std::invalid_argument{name + " must be a whole number, not '" + text + "'"};
  return number;
}

}  // namespace

ScopedEnvironment::ScopedEnvironment(const Variables& variables) {
  for (const auto& [name, value] : variables) {
    const char* old = std::getenv(name.c_str());
    // Threads can then make contexts side by side, as long as they change nothing.
    if (old != nullptr && old == value) continue;
    previous_.emplace_back(name, old != nullptr ? std::optional<std::string>{old} : std::nullopt);
    setenv(name.c_str(), value.c_str(), 1);
  }
}

ScopedEnvironment::~ScopedEnvironment() {
  for (; !previous_.empty(); previous_.pop_back()) {
    const auto& [name, value] = previous_.back();
    if (value)
      setenv(name.c_str(), value->c_str(), 1);
    else
      unsetenv(name.c_str());
  }
}

StreamCapture::StreamCapture(std::FILE* stream)
    : stream_{stream},
      original_{checked(dup(fileno(stream)), "dup")},
      file_{checked(memfd_create("capture", MFD_CLOEXEC), "memfd_create")} {
  (void)std::fflush(stream_);
  checked(dup2(file_, fileno(stream_)), "dup2");
}

StreamCapture::~StreamCapture() {
  (void)std::fflush(stream_);
  dup2(original_, fileno(stream_));
  close(original_);
  close(file_);
}

std::string StreamCapture::text() const {
  (void)std::fflush(stream_);
  std::string result(static_cast<size_t>(checked(lseek(file_, 0, SEEK_CUR), "lseek")), '\0');
  checked(pread(file_, result.data(), result.size(), 0), "pread");
  return result;
}

std::vector<uint64_t> chosenSeeds(uint64_t usualCount) {
  std::vector<uint64_t> seeds(numberFromEnvironment("TEST_SEEDS", usualCount));
  std::iota(seeds.begin(), seeds.end(), numberFromEnvironment("TEST_FIRST_SEED", 0));
  return seeds;
}

void selectDriver() {
  setenv("VK_ICD_FILENAMES", DRIVER_MANIFEST, 0);
  // Mesa's implicit layer would reorder the devices.
  setenv("NODEVICE_SELECT", "1", 0);
}

}  // namespace tandem::test
