// The subcommands of `tandem`, and the environment that they run in.
#pragma once

#include <string>

#include "base/settings.hpp"

namespace tandem::command {

/// The exit status for a bad flag or setting.
constexpr int usageError = 2;
/// And for a program that succeeded, but in which the checker found an error.
constexpr int foundErrors = 3;

/// Sets a variable of this process and of those it starts.
void setVariable(const char* name, const std::string& value);

/// A file that was built or installed with this command. The paths are relative to the build tree
/// and to the install's data directory, so that either may be moved.
std::string findOwnFile(const char* built, const char* installed);
std::string ownManifest();

/// Makes a driver the loader's only one.
void selectDriver(const std::string& manifest);

/// Replaces this process with the program, so that its signals and exit status are the caller's to
/// see. If it cannot start, returns the status that a shell would.
int runProgram(char** arguments);

/// Runs the program in a child process, gathers the errors of that and of all that it starts into
/// one report, and warns if none of them used Tandem. Returns the child's status, or `foundErrors`
/// in place of 0 if checking found any.
int supervise(const Settings& settings, char** program);

void printInfo();

}  // namespace tandem::command
