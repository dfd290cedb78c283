#include "base/lifetime.hpp"

#include <mutex>
#include <set>
#include <utility>

#include "platform/mapping.hpp"

namespace tandem {
namespace {

constexpr uint32_t indexCount = lifetimeIndexMask + 1;
/// An index waits behind this many others before it is used again, so that the same token comes
/// back only after a million objects.
constexpr uint32_t quarantinedIndices = 1024;

constexpr uint32_t indexOf(LifetimeToken token) {
  return static_cast<uint32_t>(token) & lifetimeIndexMask;
}

class Registry {
 public:
  Registry() {
    entries()[indexOf(LifetimeToken::none)] = LifetimeToken::untracked;
    entries()[indexOf(LifetimeToken::untracked)] = LifetimeToken::untracked;
  }

  LifetimeToken* entries() const { return reinterpret_cast<LifetimeToken*>(entries_.data()); }

  LifetimeToken claim() {
    const std::lock_guard lock{mutex_};
    LifetimeToken token = LifetimeToken::untracked;
    if (releasedCount_ > quarantinedIndices) {
      token = LifetimeToken{static_cast<uint32_t>(oldestReleased_) + indexCount};
      oldestReleased_ = successors()[indexOf(token)];
      --releasedCount_;
    } else if (indicesUsed_ < indexCount) {
      token = LifetimeToken{indicesUsed_++};
    }
    return entries()[indexOf(token)] = token;
  }

  void release(LifetimeToken token, LifetimeToken owner) {
    const std::lock_guard lock{mutex_};
    end(token);
    dependents_.erase({owner, token});
    (releasedCount_++ == 0 ? oldestReleased_ : successors()[indexOf(newestReleased_)]) = token;
    newestReleased_ = token;
  }

  void link(LifetimeToken token, LifetimeToken formerOwner, LifetimeToken owner) {
    const std::lock_guard lock{mutex_};
    dependents_.erase({formerOwner, token});
    dependents_.insert({owner, token});
  }

 private:
  /// By index, the token that was released next. Releasing must not allocate.
  LifetimeToken* successors() const { return entries() + indexCount; }

  void end(LifetimeToken token) {
    entries()[indexOf(token)] = LifetimeToken::none;
    auto link = dependents_.lower_bound({token, LifetimeToken::none});
    for (; link != dependents_.end() && link->first == token; link = dependents_.erase(link))
      end(link->second);
  }

  Mapping entries_ = Mapping::require(size_t{2} * indexCount * sizeof(LifetimeToken));
  std::mutex mutex_;
  uint32_t indicesUsed_ = 2;
  uint32_t releasedCount_ = 0;
  LifetimeToken oldestReleased_{};
  LifetimeToken newestReleased_{};
  /// Each owner with each token that depends on it.
  std::set<std::pair<LifetimeToken, LifetimeToken>> dependents_;
};

Registry& registry() {
  static Registry only;
  return only;
}

}  // namespace

Lifetime::Lifetime(bool tracked) {
  if (tracked) token_ = registry().claim();
}

Lifetime::~Lifetime() {
  if (isTracked()) registry().release(token_, owner_);
}

const LifetimeToken* Lifetime::table() { return registry().entries(); }

void Lifetime::dependOn(const Lifetime& owner) {
  if (!isTracked() || !owner.isTracked()) return;
  registry().link(token_, owner_, owner.token_);
  owner_ = owner.token_;
}

}  // namespace tandem
