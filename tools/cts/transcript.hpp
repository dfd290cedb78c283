// The reading of what one deqp-vk process prints.
#pragma once

#include <chrono>
#include <set>
#include <string>
#include <string_view>

#include "tools/cts/results.hpp"

namespace tandem::cts {

using Names = std::set<std::string>;

/// Records each case's outcome in the journal as it comes.
class Transcript {
 public:
  Transcript(Names cases, Journal& journal) : waiting_{std::move(cases)}, journal_{journal} {}

  void read(std::string_view line);
  /// A fault outside any case, as when the device is destroyed, goes to the case before it.
  void blame(const std::string& status, const std::string& cause);
  /// For a process that has ended well: if it ran to its end, what it left out is missing.
  void close();

  /// The cases that have no outcome yet.
  const Names& waiting() const { return waiting_; }
  bool isInCase() const { return !current_.empty(); }
  bool ranAnything() const { return !last_.empty(); }
  /// What else was printed since the last case began or ended.
  const std::string& output() const { return output_; }
  double secondsSinceEvent() const;

 private:
  using Clock = std::chrono::steady_clock;

  void conclude(std::string name, const std::string& status, const std::string& message);

  Names waiting_;
  Journal& journal_;
  std::string current_;
  std::string last_;
  std::string output_;
  bool finished_ = false;
  Clock::time_point lastEvent_ = Clock::now();
};

}  // namespace tandem::cts
