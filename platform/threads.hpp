// The threads that the driver starts.
#pragma once

#include <functional>
#include <thread>

namespace tandem::group {

/// The program's signals must reach its own threads, so this one blocks them, as do the workers
/// that it starts in turn. Throws std::bad_alloc if the system has no room for it.
std::thread startThread(const char* name, std::function<void()> body);

}  // namespace tandem::group
