// The forms that a setting's value takes. Each parser leaves its result alone if it returns false.
#pragma once

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace tandem {

std::string_view trimmed(std::string_view text);
/// The trimmed parts between separators. A separator may also follow the last.
std::vector<std::string_view> listItems(std::string_view text, char separator = ',');
/// Replaces a leading `~` or `~user` as a shell does, where that home is known.
std::string expandHome(std::string_view path);

/// Not std::tolower, which follows the host program's locale.
constexpr char lowerCase(char letter) {
  return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
}

template <class Number>
bool parseNumber(std::string_view text, Number least, Number most, Number& result) {
  Number number = 0;
  const char* end = text.data() + text.size();
  const auto [stop, problem] = std::from_chars(text.data(), end, number);
  if (problem != std::errc{} || stop != end || number < least || number > most) return false;
  result = number;
  return true;
}

template <class Value>
using Vocabulary = std::initializer_list<std::pair<std::string_view, Value>>;

/// Takes any letter case, and the underscores of Vulkan's own names for hyphens.
template <class Value>
bool parseWord(std::string_view text, Value& result, Vocabulary<Value> words) {
  const auto plain = [](char letter) { return letter == '_' ? '-' : lowerCase(letter); };
  for (const auto& [word, value] : words) {
    if (std::ranges::equal(text, word, {}, plain)) {
      result = value;
      return true;
    }
  }
  return false;
}

/// A list of words for bits, which must include `required`.
bool parseFlags(std::string_view text, uint32_t required, uint32_t& result,
                Vocabulary<uint32_t> words);
/// From 1 MiB to 1 TiB. A bare number counts MiB; every unit, such as M, GB or GiB, is binary.
bool parseMebibytes(std::string_view text, uint32_t& result);
bool parseToggle(std::string_view text, bool& result);
/// Each of these accepts a path that can be written to or created.
bool parseDirectory(std::string_view text, std::string& result);
bool parseOutputFile(std::string_view text, std::string& result);

}  // namespace tandem
