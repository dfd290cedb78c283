// SPIR-V's types. The translator holds a value of any type as a flat list of scalars.
#pragma once

#include <unordered_map>
#include <vector>

#include "jit/ir/operation.hpp"
#include "jit/spirv/module.hpp"

namespace tandem::jit::spirv {

struct DataType {
  spv::Op kind = spv::OpTypeVoid;
  uint32_t id = 0;
  /// The type of a scalar, or of the components of a vector or a matrix.
  Type scalar = Type::none;
  bool isSigned = false;
  /// The type of a component, a column or an element, of a pointee, or of a sampled image's image.
  const DataType* element = nullptr;
  uint32_t length = 0;
  std::vector<const DataType*> members;
  /// How many scalars a value has. An image or a sampler is one pointer to a descriptor.
  uint32_t scalarCount = 0;
  /// The number of nodes in the tree of its members and elements, and that tree's depth.
  uint32_t partCount = 1;
  uint32_t depth = 1;
  /// Whether any of its scalars has 64 bits.
  bool hasWideScalar = false;
  spv::StorageClass storage = spv::StorageClassFunction;
  spv::Dim dimension = spv::Dim2D;
  bool arrayed = false;

  bool isStruct() const { return kind == spv::OpTypeStruct; }
  bool isArray() const { return kind == spv::OpTypeArray || kind == spv::OpTypeRuntimeArray; }
  const DataType& part(uint32_t index) const { return isStruct() ? *members.at(index) : *element; }
  /// Where a member or an element starts among the scalars of a value.
  uint32_t firstScalarOf(uint32_t index) const;
  /// Throws ir::ShaderError if a value of this type is too large. Call it before walking the parts.
  void checkSize() const;
  std::vector<Type> scalarTypes() const;
};

class ValueTable;

class TypeTable {
 public:
  /// Adds the type that `instruction` declares, and returns false if it declares none. `constants`
  /// holds the lengths of arrays.
  bool declare(const Instruction& instruction, const ValueTable& constants);
  /// Throws ir::ShaderError if the id names a kind of type that is not supported.
  const DataType& operator[](uint32_t id) const;

 private:
  std::unordered_map<uint32_t, DataType> types_;
};

}  // namespace tandem::jit::spirv
