#include "jit/cache/routines.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <map>
#include <mutex>

#include "base/log.hpp"
#include "jit/cache/store.hpp"
#include "platform/unique_fd.hpp"

namespace tandem::jit {
namespace {

/// Beyond this, the routine that was asked for longest ago goes. Its users keep it alive.
constexpr size_t capacity = 1024;

struct Entry {
  std::mutex compiling;
  Blob code;
  std::shared_ptr<const Routine> routine;
  uint64_t lastUse = 0;
};

class Cache {
 public:
  std::shared_ptr<Entry> entry(const Hash& hash) {
    const std::scoped_lock lock{mutex_};
    if (entries_.size() >= capacity && !entries_.contains(hash))
      entries_.erase(std::ranges::min_element(
          entries_, {}, [](const auto& pair) { return pair.second->lastUse; }));
    auto found = entries_.find(hash);
    if (found == entries_.end()) found = entries_.emplace(hash, std::make_shared<Entry>()).first;
    found->second->lastUse = ++clock_;
    return found->second;
  }

 private:
  std::mutex mutex_;
  std::map<Hash, std::shared_ptr<Entry>> entries_;
  uint64_t clock_ = 0;
};

Cache& cache() {
  static Cache instance;
  return instance;
}

thread_local std::chrono::steady_clock::duration timeSpent{};

/// `perf` looks for the names of generated code in this file.
void addToPerfMap(const Routine& routine, const std::string& name) {
  const std::string path = fmt::format("/tmp/perf-{}.map", getpid());
  const std::string line = fmt::format(
      "{:x} {:x} {}\n", reinterpret_cast<uintptr_t>(routine.entry()), routine.bytes(), name);
  const UniqueFd file = UniqueFd::open(path, O_WRONLY | O_APPEND | O_CREAT | O_NOFOLLOW, 0600);
  if (!file || write(file.get(), line.data(), line.size()) < 0) logWarning("cannot write " + path);
}

std::shared_ptr<const Routine> obtain(const Target& target, const Recipe& recipe, bool compiles) {
  const auto start = std::chrono::steady_clock::now();
  const Hash hash =
      Hasher{}
          .addAll<char>(recipe.kind)
          .add(recipe.key, buildIdentity(), target.instructionSet, target.lanes, target.baseline)
          .addAll<char>(target.dumpDirectory)
          .hash();
  const std::shared_ptr<Entry> entry = cache().entry(hash);
  const std::scoped_lock lock{entry->compiling};
  if (!entry->routine) {
    const std::string name =
        fmt::format("{}_{}{:016x}", recipe.kind, target.baseline ? "baseline_" : "", hash[0]);
    // What is to be dumped has to be compiled.
    Blob code = target.dumpDirectory.empty() ? findStored(target, hash) : nullptr;
    if (!code && !compiles) return nullptr;
    if (!code) {
      code = std::make_shared<const std::string>(
          compile(target, name, recipe.parameters, recipe.body));
      keepStored(target, hash, code);
    }
    entry->routine = std::make_shared<const Routine>(*code, name);
    entry->code = std::move(code);
    if (target.tellsPerf) addToPerfMap(*entry->routine, name);
  }
  if (const auto store = target.store.lock()) store->add(hash, entry->code);
  timeSpent += std::chrono::steady_clock::now() - start;
  return entry->routine;
}

}  // namespace

std::shared_ptr<const Routine> findRoutine(const Target& target, const Recipe& recipe) {
  return obtain(target, recipe, false);
}

std::shared_ptr<const Routine> findOrCompile(const Target& target, const Recipe& recipe) {
  return obtain(target, recipe, true);
}

std::chrono::steady_clock::duration timeSpentCompiling() { return timeSpent; }

}  // namespace tandem::jit
