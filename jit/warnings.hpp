// Faults that the compiler works around, and of which the user should still hear.
#pragma once

#include <functional>
#include <mutex>
#include <set>
#include <string>

namespace tandem::jit {

/// Sends each distinct warning once to stderr and to a listener. Any thread may use it.
class Warnings {
 public:
  /// Receives a warning's message id, and its text, which starts with that id.
  using Listener = std::function<void(const char* id, const std::string& line)>;

  explicit Warnings(Listener listener = {}) : listener_{std::move(listener)} {}

  void send(const char* id, std::string_view text) noexcept;

 private:
  Listener listener_;
  std::mutex mutex_;
  std::set<std::string> sent_;
};

}  // namespace tandem::jit
