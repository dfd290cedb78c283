// How `tandem run` learns whether its program used Tandem. The command names a file in a variable,
// and the driver adds a line to it for each event, from whichever process it runs in.
#pragma once

#include <cstdint>
#include <string_view>

namespace tandem {

constexpr const char* runLogVariable = "TANDEM_RUN_LOG";

enum class RunEvent : uint8_t { instanceRequested, deviceCreated };

/// Does nothing where there is no such file: a process may outlive the command.
void noteInRunLog(RunEvent event) noexcept;
bool runLogHas(std::string_view contents, RunEvent event);

}  // namespace tandem
