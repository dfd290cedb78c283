// The subcommands of `tandem`, and the environment that they run in.
#pragma once

#include <string>

namespace tandem::command {

/// The exit status for a bad flag or setting.
constexpr int usageError = 2;

/// Sets a variable of this process and of those it starts.
void setVariable(const char* name, const std::string& value);

/// Makes the Tandem that was built or installed with this command the loader's only driver.
void selectDriver();

/// Replaces this process with the program, so that its signals and exit status are the caller's to
/// see. If it cannot start, returns the status that a shell would.
int runProgram(char** arguments);

void printInfo();

}  // namespace tandem::command
