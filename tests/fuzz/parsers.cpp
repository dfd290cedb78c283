#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <numeric>
#include <sstream>
#include <stdexcept>

#include "base/settings.hpp"
#include "jit/cache/disk.hpp"
#include "tests/fuzz/targets.hpp"
#include "tools/cts/transcript.hpp"

namespace tandem::test::fuzz {
namespace {

namespace fs = std::filesystem;

void require(bool holds, const char* claim) {
  if (!holds) throw std::logic_error{fmt::format("it is not so that {}", claim)};
}

/// It lasts as long as the process.
const fs::path& scratch() {
  static const struct Folder {
    Folder() { fs::create_directory(path); }
    ~Folder() { fs::remove_all(path); }
    fs::path path = fs::temp_directory_path() / fmt::format("tandem-fuzz-{}", getpid());
  } folder;
  return folder.path;
}

void save(const fs::path& path, std::string_view bytes) { std::ofstream{path} << bytes; }

}  // namespace

void caches(std::string_view bytes) {
  constexpr jit::Hash key{1, 2};
  constexpr std::string_view contents = "some machine code";
  std::string damaged;
  jit::appendRecord(damaged, key, contents);
  jit::appendRecord(damaged, {3, 4}, "and some more");
  for (size_t index = 0; index < std::min(bytes.size(), damaged.size()); ++index)
    damaged[index] = static_cast<char>(damaged[index] ^ bytes[index]);

  const jit::DiskCache disk{scratch(), 1 << 20};
  for (const std::string_view data : {bytes, std::string_view{damaged}}) {
    jit::Store store;
    store.addRecords(data);
    require(store.records().size() <= data.size(), "a store holds no more than it was given");
    save(scratch() / fmt::format("{:016x}{:016x}", key[0], key[1]), data);
    for (const jit::Blob& found : {store.find(key), disk.find(key)})
      require(!found || *found == contents, "damage is noticed");
  }
  save(scratch() / "total", bytes);
  disk.add(key, contents);
  require(disk.find(key) != nullptr, "a record is rebuilt");
}

void settings(std::string_view bytes) {
  const size_t gap = std::min(bytes.find("\n\n"), bytes.size());
  std::istringstream lines{std::string{bytes.substr(0, gap)}};
  for (std::string name, value; std::getline(lines, name, '=') && std::getline(lines, value);)
    if (std::ranges::count(settingTable(), "TANDEM_" + name, &Setting::variable) != 0)
      setenv(("TANDEM_" + name).c_str(), value.c_str(), 1);
  const fs::path suppressions = scratch() / "suppressions";
  save(suppressions, bytes.substr(std::min(gap + 2, bytes.size())));
  setenv("TANDEM_SUPPRESS", suppressions.c_str(), 1);
  const Result<Settings> read = readSettings();
  for (const Setting& setting : settingTable()) unsetenv(setting.variable);

  if (!read) {
    const std::string& message = read.error().message;
    require(message.starts_with("TANDEM_") && message.find('\n') == std::string::npos,
            "one line names the setting");
    return;
  }
  const std::vector<uint32_t>& groups = read->hardware.groups;
  require(read->devices >= 1 && read->devices <= 32, "there are 1 to 32 devices");
  require(groups.empty() || std::reduce(groups.begin(), groups.end()) == read->devices,
          "the groups add up");
  require(read->captureFrames.first <= read->captureFrames.last, "a range is in order");
  for (const Suppression& suppression : read->suppressions)
    suppression.covers("Tandem-race", "a name [0]");
}

void ctsOutput(std::string_view bytes) {
  const fs::path folder = scratch() / "run";
  const cts::Names cases{"dEQP-VK.a.one", "dEQP-VK.a.two", "dEQP-VK.b.three"};
  const cts::RunDescription run{"selection", "setup", "binaries", {}, cases.size()};
  cts::Results written;
  {
    cts::Journal journal{folder, run, true};
    cts::Transcript transcript{cases, journal};
    std::istringstream lines{std::string{bytes}};
    for (std::string line; std::getline(lines, line);) transcript.read(line);
    transcript.blame("Crash", "the end");
    transcript.close();
    written = journal.results();
    require(written.outcomes.size() + transcript.waiting().size() == cases.size(),
            "no case is lost");
  }
  const cts::Results resumed = cts::Journal{folder, run, false}.results();
  require(std::ranges::equal(written.outcomes, resumed.outcomes,
                             [](const auto& one, const auto& other) {
                               return one.first == other.first &&
                                      one.second.status == other.second.status &&
                                      one.second.message == other.second.message;
                             }),
          "a resumed run reads what was written");

  save(folder / "results.tsv", bytes);
  try {
    for (const auto& [name, outcome] : cts::mergeShards({folder}).outcomes) outcome.verdict();
  } catch (const std::runtime_error&) {
    // A refusal is right.
  }
}

}  // namespace tandem::test::fuzz
