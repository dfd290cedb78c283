#include "jit/cache/store.hpp"

#include <cstring>

#include "jit/cache/disk.hpp"

namespace tandem::jit {
namespace {

struct RecordHeader {
  Hash checksum;
  Hash key;
  uint64_t bytes;
};

}  // namespace

void appendRecord(std::string& records, const Hash& key, std::string_view contents) {
  const size_t start = records.size();
  const RecordHeader header{.key = key, .bytes = contents.size()};
  records.append(reinterpret_cast<const char*>(&header), sizeof header).append(contents);
  const Hash checksum = hashOf(std::string_view{records}.substr(start + sizeof checksum));
  std::memcpy(&records[start], &checksum, sizeof checksum);
}

std::optional<StoredRecord> takeRecord(std::string_view& records) {
  RecordHeader header{};
  if (records.size() < sizeof header) return std::nullopt;
  std::memcpy(&header, records.data(), sizeof header);
  if (header.bytes > records.size() - sizeof header) return std::nullopt;
  const std::string_view whole = records.substr(0, sizeof header + header.bytes);
  if (hashOf(whole.substr(sizeof header.checksum)) != header.checksum) return std::nullopt;
  records.remove_prefix(whole.size());
  return StoredRecord{header.key, whole.substr(sizeof header)};
}

Blob Store::find(const Hash& key) const {
  const std::scoped_lock lock{mutex_};
  const auto found = blobs_.find(key);
  return found != blobs_.end() ? found->second : nullptr;
}

void Store::add(const Hash& key, Blob blob) {
  const std::scoped_lock lock{mutex_};
  blobs_.try_emplace(key, std::move(blob));
}

void Store::addAll(const Store& other) {
  if (&other == this) return;
  const std::scoped_lock lock{mutex_, other.mutex_};
  blobs_.insert(other.blobs_.begin(), other.blobs_.end());
}

void Store::addRecords(std::string_view records) {
  while (const auto record = takeRecord(records))
    add(record->key, std::make_shared<const std::string>(record->contents));
}

std::string Store::records() const {
  const std::scoped_lock lock{mutex_};
  std::string all;
  for (const auto& [key, blob] : blobs_) appendRecord(all, key, *blob);
  return all;
}

Blob findStored(const Target& target, const Hash& key) {
  const std::shared_ptr<Store> store = target.store.lock();
  Blob blob = store ? store->find(key) : nullptr;
  if (blob || !target.disk) return blob;
  blob = target.disk->find(key);
  if (blob && store) store->add(key, blob);
  return blob;
}

void keepStored(const Target& target, const Hash& key, const Blob& blob) {
  if (const auto store = target.store.lock()) store->add(key, blob);
  if (target.disk) target.disk->add(key, *blob);
}

}  // namespace tandem::jit
