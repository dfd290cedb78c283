#include "base/text_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <iconv.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <memory>
#include <stdexcept>
#include <system_error>

#include "platform/process_limits.hpp"
#include "platform/unique_fd.hpp"

namespace tandem {
namespace {

using namespace std::string_view_literals;

/// By the byte-order mark, or else by the zeros that an ASCII character brings with it.
const char* encodingOf(std::string_view bytes) {
  if (bytes.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xff\xfe") || bytes.find('\0') == 1) return "UTF-16LE";
  if (bytes.starts_with("\xfe\xff") || bytes.starts_with('\0')) return "UTF-16BE";
  return "UTF-8";
}

std::string toUtf8(std::string bytes, const std::string& path) {
  const char* encoding = encodingOf(bytes);
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(converter) == -1) failWithErrno("decode " + path);
  std::string text(bytes.size() * 2, '\0');
  char* from = bytes.data();
  char* to = text.data();
  size_t unread = bytes.size();
  size_t room = text.size();
  iconv(converter, &from, &unread, &to, &room);
  iconv_close(converter);

  text.resize(std::min(text.size() - room, text.find('\0')));
  if (unread > 0 || text.data() + text.size() != to) {
    throw std::runtime_error(fmt::format("{}:{}: this is not {} text; save the file as UTF-8", path,
                                         std::ranges::count(text, '\n') + 1, encoding));
  }
  return text;
}

/// Leaves one kind of line ending and one kind of space.
std::string normalized(std::string_view text) {
  constexpr std::pair<std::string_view, char> spellings[] = {
      {"\r\n", '\n'},  {"\r", '\n'},    {"\t", ' '},     {"\f", ' '},     {"\x1a", ' '},
      {"\u00a0", ' '}, {"\u200b", ' '}, {"\u202f", ' '}, {"\u3000", ' '}, {"\ufeff", ' '}};
  std::string result;
  while (!text.empty()) {
    const auto* found = std::ranges::find_if(
        spellings, [&](const auto& spelling) { return text.starts_with(spelling.first); });
    const bool plain = found == std::end(spellings);
    result += plain ? text[0] : found->second;
    text.remove_prefix(plain ? 1 : found->first.size());
  }
  return result;
}

std::string_view withoutSpaces(std::string_view text) {
  while (text.starts_with(' ')) text.remove_prefix(1);
  while (text.ends_with(' ')) text.remove_suffix(1);
  return text;
}

}  // namespace

void failWithErrno(const std::string& action) {
  throw std::system_error(errno, std::generic_category(), "cannot " + action);
}

std::string readFile(const std::string& path, size_t mostMebibytes) {
  const std::unique_ptr<FILE, int (*)(FILE*)> file{std::fopen(path.c_str(), "rbe"), std::fclose};
  if (!file) failWithErrno("read " + path);
  std::string bytes;
  char block[1 << 16];
  while (const size_t count = std::fread(block, 1, sizeof(block), file.get())) {
    if (bytes.size() + count > mostMebibytes << 20)
      throw std::runtime_error(fmt::format("{} has more than {} MiB", path, mostMebibytes));
    bytes.append(block, count);
  }
  if (std::ferror(file.get()) != 0) failWithErrno("read " + path);
  return bytes;
}

bool appendToFile(const std::string& path, std::string_view bytes) {
  UniqueFd file = UniqueFd::open(path, O_WRONLY | O_APPEND | O_CREAT);
  if (!file) return false;
  const off_t size = std::max<off_t>(lseek(file.get(), 0, SEEK_END), 0);
  const bool whole = fileMayReach(size + bytes.size()) &&
                     write(file.get(), bytes.data(), bytes.size()) == std::ssize(bytes);
  return file.close() && whole;
}

std::vector<TextEntry> readEntries(const std::string& path, size_t mostMebibytes) {
  const std::string text = normalized(toUtf8(readFile(path, mostMebibytes), path));
  std::vector<TextEntry> entries;
  size_t number = 1;
  for (size_t start = 0; start < text.size(); ++number) {
    const size_t end = std::min(text.find('\n', start), text.size());
    const std::string_view line = withoutSpaces(std::string_view{text}.substr(start, end - start));
    start = end + 1;
    if (line.empty() || line.starts_with('#')) continue;
    const std::string_view word = line.substr(0, line.find(' '));
    entries.push_back({fmt::format("{}:{}", path, number), std::string{word},
                       std::string{withoutSpaces(line.substr(word.size()))}});
  }
  return entries;
}

}  // namespace tandem
