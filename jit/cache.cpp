#include "jit/cache.hpp"

#include <fmt/core.h>
#define XXH_INLINE_ALL
#include <xxhash.h>

#include <algorithm>
#include <map>
#include <mutex>

namespace tandem::jit {
namespace {

/// Beyond this, the routine that was asked for longest ago goes. Its users keep it alive.
constexpr size_t capacity = 2048;

struct Entry {
  std::mutex compiling;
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

// Never destroyed: a program may still be drawing while its static objects go.
Cache& cache() {
  static auto* const instance = new Cache;
  return *instance;
}

}  // namespace

Hash Hasher::hash() const {
  const XXH128_hash_t hash = XXH3_128bits(bytes_.data(), bytes_.size());
  return {hash.low64, hash.high64};
}

std::shared_ptr<const Routine> findOrCompile(const Target& target, std::string_view kind,
                                             Hasher key, std::span<const Type> parameters,
                                             const RoutineBody& body) {
  const Hash hash = key.addAll<char>(kind)
                        .add(target.instructionSet, target.lanes)
                        .addAll<char>(target.dumpDirectory)
                        .hash();
  const std::shared_ptr<Entry> entry = cache().entry(hash);
  const std::scoped_lock lock{entry->compiling};
  if (!entry->routine)
    entry->routine = compile(target, fmt::format("{}_{:016x}", kind, hash[0]), parameters, body);
  return entry->routine;
}

}  // namespace tandem::jit
