// The properties of each operation and each built-in.
#pragma once

#include <vulkan/vulkan_core.h>

#include <cstdint>

#include "jit/ir/immediates.hpp"

namespace tandem::jit::ir {

enum class Effect : uint8_t {
  /// The result depends only on the same lane's operands.
  pure,
  /// The result also depends on memory, on other lanes or on the pipeline.
  reads,
  /// The node changes memory, outputs or control flow, so it stays even if nothing uses it.
  writes,
};

enum class Results : uint8_t {
  none,
  one,
  /// Up to four values of the node's type, which only `extract` nodes may use.
  several,
};

struct OpInfo {
  const char* name;
  /// A letter for the type of each operand: `b` boolean, `i` i32, `l` i64, `p` pointer, `T` the
  /// node's type, `S` the first operand's type, `_` any. An operand followed by `?` may be absent,
  /// and one followed by `*` may be absent or repeat.
  const char* operands;
  Effect effect = Effect::pure;
  Results results = Results::one;
  /// Whether a pass must lower it before code can be emitted.
  bool abstract = false;
  /// For a pure operation, whether it takes many CPU instructions or cycles.
  bool slow = false;
};

OpInfo opInfo(Op op);

inline bool isPure(Op op) { return opInfo(op).effect == Effect::pure; }
inline bool hasEffect(Op op) { return opInfo(op).effect == Effect::writes; }

struct BuiltinInfo {
  const char* name;
  /// The stages whose routines provide it.
  VkShaderStageFlags stages;
  /// Whether it is the same in all lanes.
  bool uniform = false;
  /// Whether `lowerSystemValues` must replace it.
  bool abstract = false;
};

BuiltinInfo builtinInfo(Builtin builtin);

}  // namespace tandem::jit::ir
