#include "jit/cache/hash.hpp"

#include <link.h>
#define XXH_INLINE_ALL
#include <xxhash.h>

namespace tandem::jit {
namespace {

/// Adds the notes of the object that holds this code. The linker's build ID is one of them.
int addOwnNotes(dl_phdr_info* object, size_t, void* hasher) {
  const std::span segments{object->dlpi_phdr, object->dlpi_phnum};
  const uintptr_t here = reinterpret_cast<uintptr_t>(&addOwnNotes) - object->dlpi_addr;
  bool own = false;
  for (const auto& segment : segments)
    own |= segment.p_type == PT_LOAD && here - segment.p_vaddr < segment.p_memsz;
  for (const auto& segment : segments)
    if (own && segment.p_type == PT_NOTE)
      static_cast<Hasher*>(hasher)->addAll<char>(
          {reinterpret_cast<const char*>(object->dlpi_addr + segment.p_vaddr), segment.p_memsz});
  return own ? 1 : 0;
}

}  // namespace

Hash hashOf(std::string_view bytes) {
  const XXH128_hash_t hash = XXH3_128bits(bytes.data(), bytes.size());
  return {hash.low64, hash.high64};
}

const Hash& buildIdentity() {
  static const Hash identity = [] {
    Hasher hasher;
    dl_iterate_phdr(addOwnNotes, &hasher);
    return hasher.hash();
  }();
  return identity;
}

}  // namespace tandem::jit
