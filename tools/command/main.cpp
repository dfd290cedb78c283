// The `tandem` command. Its flags become the environment variables that the driver reads.
#include <fmt/core.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <filesystem>

#include "base/log.hpp"
#include "base/settings.hpp"
#include "tools/command/commands.hpp"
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

/// Finds a bad setting before a program starts, whether a flag or the environment gave it.
void settleSettings() {
  Settings settings;
  for (const Setting& setting : settingTable()) {
    if (const auto result = setting.read(settings); !result) {
      throw CLI::ValidationError(result.error().message);
    }
    // The program may change its directory before the driver reads the path.
    if (setting.kind == Setting::Kind::directory && !setting.text().empty()) {
      setVariable(setting.variable, std::filesystem::absolute(setting.text()));
    }
  }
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
  for (CLI::App* level : {&app, run, info, demo}) addSettingFlags(*level);

  // What follows "--" is never shown to the parser, so it reaches the program untouched.
  char** separator = std::find(argv + 1, argv + argc, std::string_view{"--"});
  try {
    app.parse(static_cast<int>(separator - argv), argv);
  } catch (const CLI::Success& helpOrVersion) {
    return app.exit(helpOrVersion);
  }
  if (app.get_subcommands().empty()) {
    fmt::print(stderr, "{}", app.help());
    return usageError;
  }
  if (!*run && *separator != nullptr) throw CLI::ValidationError("only tandem run takes a program");

  settleSettings();
  selectDriver();
  if (*run) {
    appearDiscrete();
    return runProgram(findProgram(*run, separator));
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
