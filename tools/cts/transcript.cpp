#include "tools/cts/transcript.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tandem::cts {
namespace {

constexpr size_t longestMessage = 400;

/// The end of the text, which tells most about a crash, as one line of plain ASCII.
std::string tidied(std::string_view text) {
  std::string line{text.substr(text.size() - std::min(text.size(), longestMessage))};
  std::ranges::replace_if(line, [](char letter) { return letter < ' ' || letter > '~'; }, ' ');
  return line;
}

}  // namespace

double Transcript::secondsSinceEvent() const {
  return std::chrono::duration<double>{Clock::now() - lastEvent_}.count();
}

void Transcript::read(std::string_view line) {
  constexpr std::string_view opening = "Test case '";
  if (line.starts_with(opening) && line.ends_with("'..")) {
    const std::string name{line.substr(opening.size(), line.size() - opening.size() - 3)};
    if (waiting_.contains(name)) {
      current_ = name;
      output_.clear();
      lastEvent_ = Clock::now();
      return;
    }
  }
  if (const size_t bracket = line.find(" (", 2);
      !current_.empty() && line.starts_with("  ") && bracket != std::string_view::npos) {
    const std::string status{line.substr(2, bracket - 2)};
    if (verdictOf(status)) {
      line.remove_prefix(bracket + 2);
      if (line.ends_with(')')) line.remove_suffix(1);
      conclude(current_, status, status == "Pass" ? "" : tidied(line) + output_);
      return;
    }
  }
  if (line == "DONE!") finished_ = true;
  if (!line.empty()) output_ = tidied(fmt::format("{} | {}", output_, line));
}

void Transcript::conclude(std::string name, const std::string& status, const std::string& message) {
  journal_.record(name, {status, secondsSinceEvent(), message});
  waiting_.erase(name);
  last_ = std::move(name);
  current_.clear();
  output_.clear();
  lastEvent_ = Clock::now();
}

void Transcript::blame(const std::string& status, const std::string& cause) {
  if (!current_.empty()) {
    conclude(current_, status, cause + output_);
  } else if (ranAnything()) {
    const std::string& earlier = journal_.results().outcomes.at(last_).status;
    conclude(last_, status, fmt::format("{}, after the case gave {}{}", cause, earlier, output_));
  } else {
    output_ = cause + output_;
  }
}

void Transcript::close() {
  while (finished_ && !waiting_.empty())
    conclude(*waiting_.begin(), "Missing", "deqp-vk passed it over");
}

}  // namespace tandem::cts
