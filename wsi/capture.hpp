// Saving presented frames as PNG files.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "base/result.hpp"
#include "base/settings.hpp"
#include "wsi/compositor.hpp"

namespace tandem::wsi {

/// Counts one more presented frame. If the settings ask for that frame, gives the path of its
/// files without their ending. The count is the process's, so that no swapchain or instance
/// overwrites the frames of another.
std::optional<std::string> nextCaptureStem(const Settings& settings);

/// Creates the folder if need be. The file appears whole or not at all.
Result<void> savePng(const std::string& path, const Picture& picture);

}  // namespace tandem::wsi
