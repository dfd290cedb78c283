// The `tandem` command. Its flags become the environment variables that the driver reads.
#include <fmt/core.h>
#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include <algorithm>
#include <filesystem>
#include <span>
#include <vector>

#include "base/log.hpp"
#include "base/parsing.hpp"
#include "base/settings.hpp"
#include "tools/command/commands.hpp"
#include "tools/cts/cts.hpp"
#include "tools/demo/demo.hpp"

namespace tandem::command {
namespace {

void addSettingFlags(CLI::App& app) {
  for (const Setting& setting : settingTable()) {
    const std::string help =
        fmt::format("{}\n{}: {}", setting.summary, setting.variable, setting.allowed);
    CLI::Option* flag = setting.kind == Setting::Kind::toggle
                            ? app.add_flag(setting.flags)
                            : app.add_option(setting.flags)->type_name(setting.placeholder);
    flag->description(help)
        ->group("Settings")
        ->take_last()
        ->each([&setting](const std::string& value) { setVariable(setting.variable, value); });
  }
}

void addDemoFlags(CLI::App& app, demo::Options& options) {
  app.add_option("-o,--output", options.path,
                 "The frame (default tandem-demo.png)\nThe sheet goes to FILE-devices.png")
      ->type_name("FILE.png");
  app.add_option("--size", options.size, "In pixels (default 1280x720)")
      ->delimiter('x')
      ->option_text("WIDTHxHEIGHT")
      ->check(CLI::Range(64U, 4096U));
  app.add_option("--mode", options.mode,
                 "Present the frame, and save what the screen would show\n"
                 "MODE: local, remote, sum or local-multi-device")
      ->option_text("MODE")
      ->transform(CLI::IsMember(demo::modeNames(), CLI::ignore_case));
}

void addCtsFlags(CLI::App& app, cts::Options& options) {
  const auto addFile = [&](const char* flag, std::string& path, const char* help) {
    return app.add_option(flag, path, help)->check(CLI::ExistingFile)->option_text("FILE");
  };
  const auto addCount = [&](const char* flag, uint32_t& count, const char* help) {
    app.add_option(flag, count, help)->check(CLI::Range(1, INT32_MAX))->option_text("N");
  };
  app.add_option("PATTERN", options.patterns, "Cases, with * for any text (default: all)")
      ->option_text("...");
  CLI::Option* deqp = addFile("--deqp", options.deqp, "The suite's deqp-vk program");
  addFile("--cases", options.caseFile, "More cases or patterns, the first word of each line");
  addCount("--sample", options.sampleSize, "Run a random sample of this many");
  app.add_option("--seed", options.seed, "Chooses the sample (default 1)")->option_text("N");
  app.add_option("--shard", "Run part I of M, counted from 1")
      ->option_text("I/M")
      ->each([&options](const std::string& text) {
        const auto shard = cts::Shard::parse(text);
        if (!shard) throw CLI::ValidationError("write I/M, with I from 1 to M, not " + text);
        options.shard = *shard;
      });
  app.add_flag("--list", options.listOnly, "Print the chosen cases and run nothing");
  addFile("--driver", options.otherDriver, "Test the driver of this manifest, not Tandem");
  addFile("--expected", options.expectedFailures, "Expected failures (default: Tandem's own)");
  app.add_option("-o,--output", options.output, "For the results (default cts-results)")
      ->option_text("DIR");
  addCount("-j,--jobs", options.jobs, "Processes at once (default: one for each core)");
  app.add_option("--timeout", options.timeoutSeconds, "For each case (default 60)")
      ->check(CLI::Range(0.1, 1e6))
      ->option_text("SECONDS");
  app.add_flag("--restart", options.restart, "Begin again, though the output holds results");
  app.add_option("--merge", options.shardFolders, "Join the results of all shards; run nothing")
      ->option_text("DIR ...")
      ->excludes(deqp);
  app.callback([&options] {
    if (options.deqp.empty() && options.shardFolders.empty()) throw CLI::RequiredError("--deqp");
  });
}

/// Finds a bad setting before a program starts, whether a flag or the environment gave it.
Settings settleSettings() {
  // The program may change its directory before the driver reads a path.
  for (const Setting& setting : settingTable()) {
    if (setting.kind == Setting::Kind::path && !setting.text().empty())
      setVariable(setting.variable, std::filesystem::absolute(setting.text()));
  }
  Result<Settings> settings = readSettings();
  if (!settings) throw CLI::ValidationError(settings.error().message);
  return std::move(*settings);
}

/// Many programs pass over devices of the CPU type.
void appearDiscrete() {
  constexpr std::string_view variable = "TANDEM_DEVICE_TYPE";
  const Setting& type = *std::ranges::find(settingTable(), variable, &Setting::variable);
  if (type.text().empty()) setVariable(type.variable, "discrete");
}

/// The program starts at the first word that is no flag of ours, or else after the separator.
char** findProgram(const CLI::App& run, char** separator) {
  const size_t unparsed = run.remaining().size();
  char** program = unparsed > 0 || *separator == nullptr ? separator - unparsed : separator + 1;
  if (*program == nullptr) throw CLI::ValidationError("name a program: tandem run -- PROGRAM");
  if (unparsed > 0 && run.remaining()[0].starts_with('-')) {
    throw CLI::ValidationError(fmt::format("{} is not a flag of tandem run", run.remaining()[0]));
  }
  return program;
}

/// What the parser is shown of `words`: as many, but with the spellings that it lacks rewritten.
/// The program's own words are taken from the originals.
std::vector<std::string> respelt(std::span<char* const> words, bool programFollows) {
  std::vector<std::string> result(words.begin(), words.end());
  const bool runs = std::ranges::count(result, "run") != 0;
  for (size_t index = 1; index < result.size(); ++index) {
    std::string& word = result[index];
    // A shell expands no tilde after an equals sign.
    if (const size_t equals = word.find("=~");
        word.starts_with("--") && equals != std::string::npos)
      word = word.substr(0, equals + 1) + expandHome(word.substr(equals + 1));
    // In `--check true -- PROGRAM`, `true` is a value. With nothing after it, it is the program.
    const bool isToggle = std::ranges::any_of(settingTable(), [&](const Setting& setting) {
      return setting.kind == Setting::Kind::toggle && word == setting.flags;
    });
    const size_t wordsNeeded = runs && !programFollows ? 2 : 1;
    if (bool value = false;
        isToggle && index + wordsNeeded < result.size() && parseToggle(result[index + 1], value))
      result[index + 1] = word += value ? "=true" : "=false";
  }
  return result;
}

int runCommand(int argc, char** argv) {
  CLI::App app{"Tandem: a Vulkan driver that runs a group of simulated GPUs on the CPU.", "tandem"};
  app.set_version_flag("--version", "tandem " TANDEM_VERSION);
  app.require_subcommand(0, 1);
  CLI::App* run = app.add_subcommand("run", "Run a program with Tandem as its only driver")
                      ->prefix_command()
                      ->footer("The program and its arguments come last: -- PROGRAM...");
  CLI::App* info = app.add_subcommand("info", "Show the device group as a program sees it");
  CLI::App* demo = app.add_subcommand("demo", "Render a scene split across the devices, to PNG");
  demo::Options demoOptions;
  addDemoFlags(*demo, demoOptions);
  CLI::App* cts = app.add_subcommand("cts", "Run the Khronos conformance tests");
  cts::Options ctsOptions;
  addCtsFlags(*cts, ctsOptions);
  for (CLI::App* level : {&app, run, info, demo, cts}) addSettingFlags(*level);

  // What follows "--" is never shown to the parser, so it reaches the program untouched.
  char** separator = std::find(argv + 1, argv + argc, std::string_view{"--"});
  try {
    const std::vector<std::string> words = respelt({argv, separator}, *separator != nullptr);
    app.parse(std::vector<std::string>{words.rbegin(), words.rend() - 1});
  } catch (const CLI::Success& helpOrVersion) {
    return app.exit(helpOrVersion);
  }
  if (app.get_subcommands().empty()) {
    fmt::print(stderr, "{}", app.help());
    return usageError;
  }
  if (!*run && *separator != nullptr) throw CLI::ValidationError("only tandem run takes a program");

  const Settings settings = settleSettings();
  if (*cts) return cts::run(ctsOptions);
  selectDriver(ownManifest());
  if (*run) {
    appearDiscrete();
    char** program = findProgram(*run, separator);
    return supervise(settings, program);
  }
  if (*info) printInfo();
  if (*demo) demo::run(demoOptions);
  return 0;
}

}  // namespace
}  // namespace tandem::command

int main(int argc, char** argv) {
  try {
    return tandem::command::runCommand(argc, argv);
  } catch (const CLI::ParseError& error) {
    tandem::logError(error.what());
    return tandem::command::usageError;
  } catch (const std::exception& error) {
    tandem::logError(error.what());
    return 1;
  }
}
