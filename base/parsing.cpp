#include "base/parsing.hpp"

#include <pwd.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdlib>

namespace tandem {
namespace {

/// Whether `path`, or else the nearest of its parents that exists, is a directory open to writing.
bool canHoldFiles(const std::string& path) {
  struct stat status{};
  if (stat(path.c_str(), &status) == 0) {
    return S_ISDIR(status.st_mode) && access(path.c_str(), W_OK | X_OK) == 0;
  }
  if (errno != ENOENT || path == ".") return false;
  const size_t slash = path.rfind('/');
  return canHoldFiles(slash == std::string::npos ? "."
                                                 : path.substr(0, std::max<size_t>(slash, 1)));
}

}  // namespace

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view spaces = " \t\r\n\v\f";
  const size_t first = text.find_first_not_of(spaces);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(spaces) - first + 1);
}

std::vector<std::string_view> listItems(std::string_view text, char separator) {
  std::vector<std::string_view> items;
  do {
    const size_t end = std::min(text.find(separator), text.size());
    items.push_back(trimmed(text.substr(0, end)));
    text.remove_prefix(std::min(end + 1, text.size()));
  } while (!text.empty());
  return items;
}

std::string expandHome(std::string_view path) {
  if (!path.starts_with('~')) return std::string{path};
  const size_t slash = std::min(path.find('/'), path.size());
  const std::string user{path.substr(1, slash - 1)};
  const char* home = user.empty() ? std::getenv("HOME") : nullptr;
  passwd entry{};
  passwd* found = nullptr;
  std::array<char, 4096> strings{};
  if (!user.empty())
    getpwnam_r(user.c_str(), &entry, strings.data(), strings.size(), &found);
  else if (home == nullptr)
    getpwuid_r(getuid(), &entry, strings.data(), strings.size(), &found);
  if (found != nullptr) home = found->pw_dir;
  return home != nullptr ? home + std::string{path.substr(slash)} : std::string{path};
}

bool parseMebibytes(std::string_view text, uint32_t& result) {
  constexpr uint32_t gibi = 1U << 10;
  constexpr uint32_t tebi = 1U << 20;
  const size_t digits = std::min(text.find_first_not_of("0123456789"), text.size());
  uint32_t unit = 0;
  uint32_t count = 0;
  if (!parseWord(trimmed(text.substr(digits)), unit,
                 {{"", 1},
                  {"m", 1},
                  {"mb", 1},
                  {"mi", 1},
                  {"mib", 1},
                  {"g", gibi},
                  {"gb", gibi},
                  {"gi", gibi},
                  {"gib", gibi},
                  {"t", tebi},
                  {"tb", tebi},
                  {"ti", tebi},
                  {"tib", tebi}}) ||
      !parseNumber(text.substr(0, digits), 1U, tebi / unit, count))
    return false;
  result = count * unit;
  return true;
}

bool parseFlags(std::string_view text, uint32_t required, uint32_t& result,
                Vocabulary<uint32_t> words) {
  uint32_t flags = 0;
  for (const std::string_view item : listItems(text)) {
    uint32_t flag = 0;
    if (!parseWord(item, flag, words)) return false;
    flags |= flag;
  }
  if ((flags & required) != required) return false;
  result = flags;
  return true;
}

bool parseToggle(std::string_view text, bool& result) {
  return parseWord(text, result, {{"1", true}, {"true", true}, {"on", true}, {"yes", true}}) ||
         parseWord(text, result, {{"0", false}, {"false", false}, {"off", false}, {"no", false}});
}

bool parseDirectory(std::string_view text, std::string& result) {
  std::string path{text};
  if (!canHoldFiles(path)) return false;
  result = std::move(path);
  return true;
}

bool parseOutputFile(std::string_view text, std::string& result) {
  std::string path{text};
  const size_t slash = path.rfind('/');
  const std::string folder = slash == std::string::npos ? "." : path.substr(0, slash + 1);
  struct stat status{};
  if (stat(path.c_str(), &status) == 0 ? S_ISDIR(status.st_mode) || access(path.c_str(), W_OK) != 0
                                       : access(folder.c_str(), W_OK | X_OK) != 0)
    return false;
  result = std::move(path);
  return true;
}

}  // namespace tandem
