#include "jit/spirv/values.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tandem::jit::spirv {
namespace {

/// What copying one scalar costs, in the steps of `ir::Budget`.
constexpr uint64_t stepsForScalar = 16;

}  // namespace

Scalar component(const Scalars& values, size_t index) {
  if (index >= values.size())
    throw ir::ShaderError{"it uses a pointer as a value, or an operand with too few components"};
  return values[index];
}

const Object& ValueTable::object(uint32_t id) const {
  const auto found = objects_.find(id);
  if (found == objects_.end())
    throw ir::ShaderError{fmt::format("it uses %{}, which has no value there", id)};
  return found->second;
}

uint32_t ValueTable::knownInteger(uint32_t id) const {
  const std::optional<uint64_t> value = scalar(id).known();
  if (!value) throw ir::ShaderError{fmt::format("%{} must be a constant integer", id)};
  return static_cast<uint32_t>(std::min<uint64_t>(*value, INT32_MAX));
}

Scalars ValueTable::zeros(const DataType& type) {
  const std::vector<Type> types = type.scalarTypes();
  return generate(types.size(), [&](uint32_t index) { return builder_.constant(types[index], 0); });
}

void ValueTable::define(const Instruction& instruction, Scalars values) {
  const DataType& resultType = types_[instruction.type];
  if (values.size() != resultType.scalarCount) unsupported(instruction);
  resultType.checkSize();
  builder_.spend(stepsForScalar * std::max(resultType.scalarCount, resultType.partCount));
  objects_[instruction.result] = {.type = &resultType, .scalars = std::move(values)};
}

void ValueTable::alias(uint32_t id, uint32_t original) {
  builder_.spend(stepsForScalar * object(original).scalars.size());
  objects_[id] = Object{object(original)};
}

void ValueTable::definePointer(const Instruction& instruction, const Pointer& pointer) {
  // A physical pointer is also a value, which can be stored or converted.
  const bool physical = pointer.space == Pointer::Space::physical;
  objects_[instruction.result] = {.type = &types_[instruction.type],
                                  .scalars = physical ? Scalars{pointer.address} : Scalars{},
                                  .pointer = pointer};
}

}  // namespace tandem::jit::spirv
