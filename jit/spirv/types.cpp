#include "jit/spirv/types.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "jit/spirv/values.hpp"

namespace tandem::jit::spirv {
namespace {

/// The most scalars that a value, as opposed to a variable, may have.
constexpr uint32_t maxValueScalars = 1U << 16;
/// Empty structures make parts without scalars.
constexpr uint32_t maxValueParts = 4 * maxValueScalars;
constexpr uint32_t maxTypeDepth = 512;

uint32_t saturate(uint64_t count) {
  return static_cast<uint32_t>(std::min<uint64_t>(count, INT32_MAX));
}

void appendScalarTypes(const DataType& type, std::vector<Type>& types) {
  if (type.scalar != Type::none) {
    types.insert(types.end(), type.scalarCount, type.scalar);
    return;
  }
  for (uint32_t index = 0; index < type.length; ++index) appendScalarTypes(type.part(index), types);
}

/// Fills in what follows from a type's members or elements.
void measure(DataType& type) {
  const auto include = [&type](const DataType& part, uint64_t count) {
    type.partCount = saturate(type.partCount + count * part.partCount);
    type.depth = std::max(type.depth, part.depth + 1);
    type.hasWideScalar |= part.hasWideScalar;
  };
  type.hasWideScalar = type.scalar != Type::none && bitsOf(type.scalar) == 64;
  for (const DataType* member : type.members) include(*member, 1);
  if (type.isArray()) include(*type.element, type.length);
  if (type.depth > maxTypeDepth)
    throw ir::ShaderError{fmt::format("its types nest more than {} deep", maxTypeDepth)};
}

}  // namespace

uint32_t DataType::firstScalarOf(uint32_t index) const {
  if (!isStruct()) return index * element->scalarCount;
  uint32_t first = 0;
  for (uint32_t member = 0; member < index; ++member) first += members.at(member)->scalarCount;
  return first;
}

void DataType::checkSize() const {
  if (scalarCount > maxValueScalars || partCount > maxValueParts)
    throw ir::ShaderError{fmt::format("it has a value of more than {} scalars or {} parts",
                                      maxValueScalars, maxValueParts)};
}

std::vector<Type> DataType::scalarTypes() const {
  checkSize();
  std::vector<Type> types;
  appendScalarTypes(*this, types);
  return types;
}

bool TypeTable::declare(const Instruction& instruction, const ValueTable& constants) {
  const TypeTable& types = *this;
  DataType made{.kind = instruction.op, .id = instruction.result, .scalarCount = 1};
  const auto repeat = [&](uint32_t length) {
    made.element = &types[instruction[0]];
    made.length = length;
    made.scalar = made.element->scalar;
    made.isSigned = made.element->isSigned;
    made.scalarCount = saturate(uint64_t{length} * made.element->scalarCount);
  };
  // A pointer into a physical buffer is a value like any other. The rest are `Pointer`s.
  const auto pointInto = [&](uint32_t storage) {
    made.kind = spv::OpTypePointer;
    made.storage = static_cast<spv::StorageClass>(storage);
    const bool physical = storage == spv::StorageClassPhysicalStorageBuffer;
    made.scalar = physical ? Type::i64 : Type::none;
    made.scalarCount = physical ? 1 : 0;
  };

  switch (instruction.op) {
    case spv::OpTypeVoid:
    case spv::OpTypeFunction: made.scalarCount = 0; break;
    case spv::OpTypeBool: made.scalar = Type::boolean; break;
    case spv::OpTypeInt:
      made.scalar = integerType(instruction[0]);
      made.isSigned = instruction[1] != 0;
      break;
    case spv::OpTypeFloat:
      if (instruction.size() > 1) unsupported(instruction);
      made.scalar = instruction[0] == 16 ? Type::f16 : instruction[0] == 32 ? Type::f32 : Type::f64;
      break;
    case spv::OpTypeVector:
    case spv::OpTypeMatrix: repeat(instruction[1]); break;
    case spv::OpTypeArray: repeat(constants.knownInteger(instruction[1])); break;
    case spv::OpTypeRuntimeArray: repeat(0); break;
    case spv::OpTypeStruct:
      made.scalarCount = 0;
      made.length = static_cast<uint32_t>(instruction.size());
      for (const uint32_t member : instruction.operands) {
        made.members.push_back(&types[member]);
        made.scalarCount = saturate(uint64_t{made.scalarCount} + types[member].scalarCount);
      }
      break;
    case spv::OpTypeImage:
      made.element = &types[instruction[0]];
      made.dimension = static_cast<spv::Dim>(instruction[1]);
      made.arrayed = instruction[3] != 0;
      [[fallthrough]];
    case spv::OpTypeSampler: made.scalar = Type::pointer; break;
    case spv::OpTypeSampledImage: repeat(2); break;
    case spv::OpTypeForwardPointer:
      made.id = instruction[0];
      pointInto(instruction[1]);
      break;
    case spv::OpTypePointer:
      made.element = &types[instruction[1]];
      pointInto(instruction[0]);
      break;
    default: return false;
  }
  measure(made);
  types_[made.id] = made;
  return true;
}

const DataType& TypeTable::operator[](uint32_t id) const {
  const auto found = types_.find(id);
  if (found == types_.end())
    throw ir::ShaderError{fmt::format("it uses the type %{}, which is not supported", id)};
  return found->second;
}

}  // namespace tandem::jit::spirv
