// The one reader of the files that people type for us.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace tandem {

/// A line, split after its first word.
struct TextEntry {
  /// "file:line", for messages.
  std::string place;
  std::string word;
  std::string rest;
};

/// The default limit of a file's size. A list of all CTS cases fits, in UTF-16 too.
constexpr size_t largestFileMebibytes = 2048;

/// Takes UTF-8, UTF-16 or UTF-32 and any line ending. Leaves out blank lines, lines that start
/// with '#', and stray spaces.
std::vector<TextEntry> readEntries(const std::string& path,
                                   size_t mostMebibytes = largestFileMebibytes);

/// All the bytes of a file. Throws std::runtime_error, as does `readEntries`.
std::string readFile(const std::string& path, size_t mostMebibytes = largestFileMebibytes);

/// In one write, so that processes can share the file. False if that fails.
bool appendToFile(const std::string& path, std::string_view bytes);

/// Throws "cannot <action>: <errno in words>".
[[noreturn]] void failWithErrno(const std::string& action);

}  // namespace tandem
