// What each SPIR-V result id stands for: a list of IR scalars, or a pointer.
#pragma once

#include <optional>
#include <unordered_map>
#include <vector>

#include "jit/ir/builder.hpp"
#include "jit/spirv/types.hpp"

namespace tandem::jit::spirv {

using ir::Scalar;
using Scalars = std::vector<Scalar>;

/// Applies `make` to each index below `count`.
template <class Make>
Scalars generate(size_t count, const Make& make) {
  Scalars result;
  result.reserve(count);
  for (uint32_t index = 0; index < count; ++index) result.push_back(make(index));
  return result;
}

/// One scalar of an operand. Throws ir::ShaderError if the operand has too few, which validation
/// does not rule out for OpSpecConstantOp or for variable pointers.
Scalar component(const Scalars& values, size_t index);

struct InterfaceVariable;

/// A SPIR-V pointer. The translator follows access chains itself, so none remains in the IR.
struct Pointer {
  /// Where the pointee lives. That also sets the unit of the offsets.
  enum class Space : uint8_t {
    /// Variables of `ir::Builder`. Offsets count scalars, here and in the next three.
    variables,
    localArray,
    /// An input or an output that other invocations can access too.
    stageIo,
    shared,
    /// A buffer, laid out by the module's decorations. Offsets count bytes.
    buffer,
    /// PhysicalStorageBuffer. Access chains add to `address`, and the offsets stay zero.
    physical,
    /// An array of descriptors. Offsets count elements of the binding.
    resource,
  };

  Space space = Space::variables;
  /// The pointee's type.
  const DataType* type = nullptr;
  /// The pointee lies at `fixedOffset + offset`. `offset` is empty where the sum is a constant.
  uint32_t fixedOffset = 0;
  Scalar offset;
  /// `offset` is a multiple of this.
  uint32_t offsetStep = 0;
  /// The scalars in the whole SPIR-V variable, where offsets count scalars. For `resource`, the
  /// descriptors in it, or 0 if that is unknown.
  uint32_t length = 0;
  /// In an instrumented shader: each index of the access chain that might be out of bounds, with
  /// the length of what it indexes. Buffers and descriptors are checked by the passes instead.
  std::vector<std::pair<Scalar, uint32_t>> indices;

  /// For `variables`: the first one.
  uint32_t firstVariable = 0;
  /// For `localArray`: the index in `Shader::localArrays`.
  uint32_t localArray = 0;
  /// For `localArray` and `shared`: the type in which each scalar is stored.
  Type cell = Type::i32;

  /// For `shared` and `buffer`: the IR node of the buffer.
  Scalar buffer;
  /// For `physical`: the device address.
  Scalar address;
  /// The decorations that the access chain has met.
  bool coherent = false;
  bool isVolatile = false;
  /// Set by a NonPrivatePointer operand, in an instrumented shader.
  bool nonPrivate = false;
  /// Set by OpAtomicLoad and OpAtomicStore.
  bool atomic = false;
  uint32_t matrixStride = 0;
  bool rowMajor = false;
  /// For push constants: a bit for each value that `offset` can have, in words. Otherwise 0.
  uint64_t pushWordOffsets = 0;

  /// For `resource`: the variable's decorations.
  ir::ResourceBinding binding;

  /// For an input or an output other than a system value: the variable.
  InterfaceVariable* variable = nullptr;
  /// For `stageIo`: the index into an array of vertices, once the access chain has passed it.
  Scalar vertex;
};

struct Object {
  const DataType* type = nullptr;
  Scalars scalars;
  std::optional<Pointer> pointer;
};

/// A function that is inlined again overwrites the objects of its earlier copy. Each lookup throws
/// ir::ShaderError if the id has no object of the kind that it asks for.
class ValueTable {
 public:
  ValueTable(const TypeTable& types, ir::Builder& builder) : types_{types}, builder_{builder} {}

  const Object& object(uint32_t id) const;
  const Scalars& scalars(uint32_t id) const { return object(id).scalars; }
  Scalar scalar(uint32_t id) const { return component(scalars(id), 0); }
  /// The value of an integer constant, clamped to INT32_MAX.
  uint32_t knownInteger(uint32_t id) const;
  /// The null value of a type.
  Scalars zeros(const DataType& type);

  /// Sets the result of an instruction.
  void define(const Instruction& instruction, Scalars values);
  void definePointer(const Instruction& instruction, const Pointer& pointer);
  /// Makes `id` stand for the same as `original`.
  void alias(uint32_t id, uint32_t original);

 private:
  const TypeTable& types_;
  ir::Builder& builder_;
  std::unordered_map<uint32_t, Object> objects_;
};

}  // namespace tandem::jit::spirv
