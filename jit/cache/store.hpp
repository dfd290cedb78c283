// Translated shaders and machine code in a form that outlasts the process.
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

using Blob = std::shared_ptr<const std::string>;

/// A record is a checksum of the rest, the key, the size of the contents, and the contents.
void appendRecord(std::string& records, const Hash& key, std::string_view contents);

struct StoredRecord {
  Hash key;
  std::string_view contents;
};
/// Takes the first record off `records`, unless it is incomplete or damaged.
std::optional<StoredRecord> takeRecord(std::string_view& records);

/// What a VkPipelineCache holds. Any thread may use it.
class Store {
 public:
  Blob find(const Hash& key) const;
  void add(const Hash& key, Blob blob);
  void addAll(const Store& other);

  /// As far as they are sound.
  void addRecords(std::string_view records);
  std::string records() const;

 private:
  mutable std::mutex mutex_;
  std::map<Hash, Blob> blobs_;
};

/// Looks in the target's store and then on disk. Null if neither has it.
Blob findStored(const Target& target, const Hash& key);
/// Keeps something new in both.
void keepStored(const Target& target, const Hash& key, const Blob& blob);

}  // namespace tandem::jit
