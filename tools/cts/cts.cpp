#include "tools/cts/cts.hpp"

#include <fmt/core.h>
#include <sched.h>
#include <unistd.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <chrono>
#include <csignal>

#include "base/settings.hpp"
#include "tools/command/commands.hpp"
#include "tools/cts/batches.hpp"
#include "tools/cts/report.hpp"

namespace tandem::cts {
namespace {

namespace fs = std::filesystem;

constexpr const char* defaultOutput = "cts-results";

volatile std::sig_atomic_t stopSignal = 0;

/// A bar that redraws itself on a terminal, and a line now and then in a log.
class Progress {
 public:
  explicit Progress(const Results& results)
      : results_{results}, doneAtStart_{results.outcomes.size()} {}
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() {
    if (terminal_) fmt::print(stderr, "\r\x1b[K");
  }

  void update() {
    const double seconds = std::chrono::duration<double>{Clock::now() - start_}.count();
    if (seconds < nextSeconds_) return;
    nextSeconds_ = seconds + interval();

    constexpr size_t width = 30;
    const size_t done = results_.outcomes.size();
    const size_t total = results_.run.caseCount;
    const std::string bar(done * width / std::max<size_t>(total, 1), '#');
    std::string line = fmt::format("[{:<{}}] {} of {}", bar, width, done, total);
    if (done > doneAtStart_) {
      const double rate = static_cast<double>(done - doneAtStart_) / seconds;
      const auto left = static_cast<long>(static_cast<double>(total - done) / rate);
      line += fmt::format(", {:.1f} a second, {}:{:02}:{:02} left", rate, left / 3600,
                          left / 60 % 60, left % 60);
    }
    fmt::print(stderr, "{}{}{}", terminal_ ? "\r" : "", line, terminal_ ? "\x1b[K" : "\n");
  }

 private:
  using Clock = std::chrono::steady_clock;

  double interval() const { return terminal_ ? 0.2 : 30; }

  const Results& results_;
  size_t doneAtStart_;
  bool terminal_ = isatty(STDERR_FILENO) != 0;
  Clock::time_point start_ = Clock::now();
  double nextSeconds_ = terminal_ ? 0 : interval();
};

uint32_t usableCores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof(cores), &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

/// Tells a rebuilt driver from the one that an interrupted run began with.
std::string driverIdentity(const fs::path& manifest) {
  const auto contents = nlohmann::json::parse(readFile(manifest), nullptr, false);
  const auto key = "/ICD/library_path"_json_pointer;
  if (!contents.contains(key) || !contents[key].is_string()) {
    throw std::runtime_error(
        fmt::format("{} is not a Vulkan driver's manifest", manifest.string()));
  }
  // A bare name is the dynamic linker's to find; such a library comes with its manifest.
  const fs::path library = manifest.parent_path() / contents[key].get<std::string>();
  return identityOf(fs::exists(library) ? library : manifest);
}

std::string setupOf(const Options& options) {
  if (!options.otherDriver.empty())
    return "Driver " + fs::path{options.otherDriver}.filename().string();
  std::string setup = "Tandem " TANDEM_VERSION;
  for (const Setting& setting : settingTable()) {
    if (setting.text().empty() || setting.kind == Setting::Kind::path) continue;
    setup += fmt::format(" {}={}", setting.variable, setting.text());
  }
  return setup;
}

Patterns patternsOf(const Options& options) {
  std::vector<TextEntry> entries;
  if (!options.caseFile.empty()) {
    entries = readEntries(options.caseFile);
    // These are the lines of deqp-vk's own list of cases.
    std::erase_if(entries, [](const TextEntry& entry) { return entry.word == "GROUP:"; });
    for (TextEntry& entry : entries)
      if (entry.word == "TEST:") entry.word = entry.rest.substr(0, entry.rest.find(' '));
    // No pattern at all would select the whole suite.
    if (entries.empty()) throw std::runtime_error(options.caseFile + " names no case");
  }
  for (const std::string& pattern : options.patterns) entries.push_back({"command line", pattern});
  return Patterns{std::move(entries)};
}

Patterns expectedFailures(const Options& options, const std::string& setup) {
  if (!options.expectedFailures.empty()) return readExpectedFailures(options.expectedFailures);
  if (!setup.starts_with("Tandem ")) return Patterns{};
  return readExpectedFailures(
      command::findOwnFile("tools/expected-failures.txt", "tandem/expected-failures.txt"));
}

fs::path outputFolder(const Options& options) {
  if (!options.output.empty()) return options.output;
  if (options.shard.count == 1) return defaultOutput;
  return fs::path{defaultOutput} / fmt::format("shard-{}", options.shard.index);
}

int merge(const Options& options) {
  const Results merged = mergeShards(options.shardFolders);
  const Patterns expected = expectedFailures(options, merged.run.setup);
  const fs::path folder = outputFolder(options);
  Journal journal{folder, merged.run, true};
  for (const auto& [name, outcome] : merged.outcomes) journal.record(name, outcome);
  return report(merged, expected, folder) ? 0 : 1;
}

}  // namespace

int run(const Options& options) {
  if (!options.shardFolders.empty()) return merge(options);

  const fs::path deqp = fs::absolute(options.deqp).lexically_normal();
  const fs::path manifest = options.otherDriver.empty() ? fs::path{command::ownManifest()}
                                                        : fs::absolute(options.otherDriver);
  const std::string binaries = identityOf(deqp) + " " + driverIdentity(manifest);
  const std::string setup = setupOf(options);
  const Patterns expected = expectedFailures(options, setup);
  command::selectDriver(manifest);
  // Mesa's implicit layer would otherwise be tested along with the driver.
  command::setVariable("NODEVICE_SELECT", "1");

  auto [cases, fingerprint] =
      selectCases(deqp, patternsOf(options), options.sampleSize, options.seed, options.shard);
  if (options.listOnly) {
    for (const std::string& name : cases) fmt::print("{}\n", name);
    return 0;
  }

  const fs::path folder = outputFolder(options);
  Journal journal{
      folder,
      {fmt::format("{:016x}", fingerprint), setup, binaries, options.shard, cases.size()},
      options.restart};
  const Results& results = journal.results();
  if (std::erase_if(cases, [&](const auto& name) { return results.outcomes.contains(name); }) > 0) {
    fmt::print(stderr, "Resuming: {} of {} cases have results in {}; --restart runs them again\n",
               results.outcomes.size(), results.run.caseCount, folder.string());
  }

  for (const int signal : {SIGINT, SIGTERM}) {
    std::signal(signal, [](int received) { stopSignal = received; });
  }
  {
    Progress progress{results};
    const uint32_t jobs = options.jobs > 0 ? options.jobs : usableCores();
    runBatches(cases, {deqp, jobs, options.timeoutSeconds}, journal, [&] {
      progress.update();
      return stopSignal == 0;
    });
  }
  const bool passed = report(results, expected, folder);
  if (stopSignal != 0) return 128 + stopSignal;
  return passed ? 0 : 1;
}

}  // namespace tandem::cts
