#include "checker/shaders/access_history.hpp"

#include <thread>

namespace tandem::check {

void AccessHistory::Page::lock() {
  constexpr uint32_t spinsBeforeYielding = 1000;
  while (locked.exchange(true, std::memory_order_acquire))
    for (uint32_t spins = 0; locked.load(std::memory_order_relaxed); ++spins)
      if (spins >= spinsBeforeYielding) std::this_thread::yield();
}

AccessHistory::Directory& AccessHistory::directory(uint32_t stage, uint32_t slot,
                                                   uint32_t resourceBytes) {
  const std::lock_guard lock{mutex_};
  const size_t pages = resourceBytes / (wordsInPage * sizeof(uint32_t)) + 1;
  return directories_.try_emplace({stage, slot}, pages).first->second;
}

AccessHistory::Page& AccessHistory::addPage(std::atomic<Page*>& entry) {
  Page* page = nullptr;
  {
    const std::lock_guard lock{mutex_};
    if (pagesUsed_ == pages_.size()) pages_.emplace_back();
    page = &pages_[pagesUsed_++];
  }
  page->words.fill({});
  // If another worker has been quicker, this page lies idle until `clear`.
  Page* earlier = nullptr;
  return entry.compare_exchange_strong(earlier, page) ? *page : *earlier;
}

void AccessHistory::clear() {
  directories_.clear();
  pagesUsed_ = 0;
}

}  // namespace tandem::check
