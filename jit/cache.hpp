// Routines that this process has compiled, shared by all its devices and pipelines.
#pragma once

#include <array>
#include <memory>
#include <span>
#include <string_view>
#include <type_traits>

#include "jit/backend/routine.hpp"
#include "jit/hash.hpp"

namespace tandem::jit {

/// `key` must cover all that `body` depends on. Each routine is compiled once, even if several
/// threads ask at the same time.
std::shared_ptr<const Routine> findOrCompile(const Target& target, std::string_view kind,
                                             Hasher key, std::span<const Type> parameters,
                                             const RoutineBody& body);

/// A routine with its C++ signature.
template <class... Parameters>
class Compiled {
 public:
  Compiled() = default;
  Compiled(const Target& target, std::string_view kind, Hasher key, const RoutineBody& body)
      : routine_{findOrCompile(target, kind, std::move(key), parameterTypes, body)} {}

  explicit operator bool() const { return routine_ != nullptr; }
  const Routine& routine() const { return *routine_; }
  uint32_t operator()(Parameters... arguments) const {
    return reinterpret_cast<uint32_t (*)(Parameters...)>(routine_->entry())(arguments...);
  }

 private:
  static constexpr std::array<Type, sizeof...(Parameters)> parameterTypes{
      (std::is_pointer_v<Parameters> ? Type::pointer : Type::i32)...};

  std::shared_ptr<const Routine> routine_;
};

}  // namespace tandem::jit
