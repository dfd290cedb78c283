// The contents of a VkPipelineCache, and the record format that it shares with the disk cache.
#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>

#include "jit/cache/hash.hpp"
#include "jit/target.hpp"

namespace tandem::jit {

/// A serialised shader, or a routine's machine code.
using Blob = std::shared_ptr<const std::string>;

/// Appends one record: a checksum of the rest, the key, the size of the contents, and the contents.
void appendRecord(std::string& records, const Hash& key, std::string_view contents);

struct StoredRecord {
  Hash key;
  std::string_view contents;
};
/// Removes the first record from `records` and returns it, unless it is incomplete or damaged.
std::optional<StoredRecord> takeRecord(std::string_view& records);

/// What a VkPipelineCache holds. Any thread may use it.
class Store {
 public:
  Blob find(const Hash& key) const;
  void add(const Hash& key, Blob blob);
  void addAll(const Store& other);

  /// Adds serialised records, up to the first damaged one.
  void addRecords(std::string_view records);
  /// Serialises the whole store.
  std::string records() const;

 private:
  mutable std::mutex mutex_;
  std::map<Hash, Blob> blobs_;
};

/// Looks in the target's store and then on disk. Null if neither has it.
Blob findStored(const Target& target, const Hash& key);
/// Adds a blob to the target's store and to its disk cache.
void keepStored(const Target& target, const Hash& key, const Blob& blob);

}  // namespace tandem::jit
