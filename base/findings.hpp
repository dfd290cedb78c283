// The kinds of fault that Tandem finds in a program, and the file that silences some of them.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "base/result.hpp"

namespace tandem {

/// The kind of the message with this id. "Tandem-race" is a `race`, and a VUID is `usage`.
std::string_view kindOf(std::string_view id);

/// One line of a suppression file.
struct Suppression {
  /// Patterns with * and ?. The first is for the kind or the id, the second for the debug name.
  std::string kind;
  std::string name;

  bool covers(std::string_view id, const std::string& debugName) const;
};

/// A line whose id no message has is kept, and adds to `warnings`.
Result<std::vector<Suppression>> readSuppressions(const std::string& path,
                                                  std::vector<std::string>& warnings);

}  // namespace tandem
