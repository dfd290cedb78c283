#include "jit/spirv/translator.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

#include "jit/ir/passes.hpp"
#include "jit/pipeline_state.hpp"

namespace tandem::jit::spirv {
namespace {

/// The most scalars that a value, as opposed to a variable, may have.
constexpr uint32_t maxValueScalars = 1U << 16;
/// Empty structures make parts without scalars.
constexpr uint32_t maxValueParts = 4 * maxValueScalars;
constexpr uint32_t maxTypeDepth = 512;
/// In the steps of `Builder::spend`, which are about four bytes or a nanosecond each.
constexpr uint64_t stepsForScalar = 16;
constexpr uint64_t stepsForInstruction = 64;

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

spv::ExecutionModel executionModel(VkShaderStageFlagBits stage) {
  switch (stage) {
    case VK_SHADER_STAGE_VERTEX_BIT: return spv::ExecutionModelVertex;
    case VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT: return spv::ExecutionModelTessellationControl;
    case VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT:
      return spv::ExecutionModelTessellationEvaluation;
    case VK_SHADER_STAGE_GEOMETRY_BIT: return spv::ExecutionModelGeometry;
    case VK_SHADER_STAGE_FRAGMENT_BIT: return spv::ExecutionModelFragment;
    case VK_SHADER_STAGE_COMPUTE_BIT: return spv::ExecutionModelGLCompute;
    default: throw ir::ShaderError{"its stage is not supported"};
  }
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

Translator::Translator(const ShaderSource& source, ir::Shader& shader)
    : source_{source}, module_{source.spirv}, shader_{shader}, builder_{shader} {}

void Translator::translate() {
  shader_.toleratedFault = module_.toleratedFault();
  const Instruction& entryPoint = findEntryPoint();
  findUsedVariables(entryPoint);

  // Variables come last: a built-in one may depend on the workgroup size, a constant.
  for (const Instruction& instruction : module_.globals()) {
    if (instruction.op == spv::OpExtInstImport && instruction.text(0) != "GLSL.std.450")
      throw ir::ShaderError{fmt::format("it imports the instructions {}", instruction.text(0))};
    if (!declareType(instruction)) declareConstant(instruction);
  }
  for (const Instruction& mode : module_.globals())
    if ((mode.op == spv::OpExecutionMode || mode.op == spv::OpExecutionModeId) &&
        mode[0] == entryPoint[1])
      applyExecutionMode(mode);
  settleWorkgroupSize();
  emissionSlots_ = builder_.variableCount();
  builder_.addVariable(Type::i32);
  builder_.addVariable(Type::i32);
  for (const Instruction& instruction : module_.globals())
    if (instruction.op == spv::OpVariable && mentioned_.contains(instruction.result))
      declareVariable(instruction);

  builder_.scope([&](ir::Id exit) {
    shaderExit_ = exit;
    call(entryPoint[1], nullptr, {});
    if (builder_.reachable()) builder_.jump(exit);
  });
  if (builder_.reachable()) writeOutputs();
  ir::tidy(shader_);
  // No operation computes with halves, so from here on they are their bits.
  for (ir::Node& node : shader_.nodes)
    if (node.type == Type::f16) node.type = Type::i16;
  ir::gatherTraits(shader_);
}

const Instruction& Translator::findEntryPoint() const {
  const uint32_t model = executionModel(source_.stage);
  for (const Instruction& instruction : module_.globals())
    if (instruction.op == spv::OpEntryPoint && instruction[0] == model &&
        instruction.text(2) == source_.entryPoint)
      return instruction;
  throw ir::ShaderError{
      fmt::format("it has no entry point \"{}\" for this stage", source_.entryPoint)};
}

void Translator::applyExecutionMode(const Instruction& mode) {
  ir::TessellationModes& tessellation = shader_.tessellation;
  const auto upTo = [&](uint32_t most, const char* what) {
    if (mode[2] > most)
      throw ir::ShaderError{fmt::format("it has {} {}, more than {}", mode[2], what, most)};
    return std::max(mode[2], 1U);
  };
  const bool geometry = source_.stage == VK_SHADER_STAGE_GEOMETRY_BIT;
  switch (mode[1]) {
    case spv::ExecutionModeEarlyFragmentTests: shader_.info.earlyTests = true; break;
    case spv::ExecutionModeLocalSize: shader_.workgroupSize = {mode[2], mode[3], mode[4]}; break;
    case spv::ExecutionModeLocalSizeId:
      shader_.workgroupSize = {knownInteger(mode[2]), knownInteger(mode[3]), knownInteger(mode[4])};
      break;
    case spv::ExecutionModeTriangles: tessellation.domain = ir::Domain::triangles; break;
    case spv::ExecutionModeQuads: tessellation.domain = ir::Domain::quads; break;
    case spv::ExecutionModeIsolines: tessellation.domain = ir::Domain::isolines; break;
    case spv::ExecutionModeSpacingEqual: tessellation.spacing = ir::Spacing::equal; break;
    case spv::ExecutionModeSpacingFractionalEven:
      tessellation.spacing = ir::Spacing::fractionalEven;
      break;
    case spv::ExecutionModeSpacingFractionalOdd:
      tessellation.spacing = ir::Spacing::fractionalOdd;
      break;
    case spv::ExecutionModeVertexOrderCw: tessellation.clockwise = true; break;
    case spv::ExecutionModeVertexOrderCcw: tessellation.clockwise = false; break;
    case spv::ExecutionModePointMode: tessellation.points = true; break;
    case spv::ExecutionModeOutputVertices:
      shader_.outputVertices =
          upTo(geometry ? maxGeometryVertices : maxPatchVertices, "output vertices");
      break;
    case spv::ExecutionModeInvocations:
      shader_.geometryInvocations = upTo(maxGeometryInvocations, "invocations");
      break;
    case spv::ExecutionModeOutputPoints: shader_.verticesEach = 1; break;
    case spv::ExecutionModeOutputLineStrip: shader_.verticesEach = 2; break;
    case spv::ExecutionModeOutputTriangleStrip: shader_.verticesEach = 3; break;
    default: break;
  }
}

void Translator::settleWorkgroupSize() {
  auto& size = shader_.workgroupSize;
  // The invocations of a patch run as a workgroup, barriers and all.
  if (source_.stage == VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT) size[0] = shader_.outputVertices;
  if (source_.stage != VK_SHADER_STAGE_COMPUTE_BIT) return;

  for (const auto& [id, constant] : objects_)
    if (module_.decorations(id).find(spv::DecorationBuiltIn) == spv::BuiltInWorkgroupSize)
      for (size_t axis = 0; axis < size.size(); ++axis)
        size[axis] = static_cast<uint32_t>(constant.scalars.at(axis).known().value_or(0));
  if (std::ranges::min(size) == 0 || std::ranges::max(size) > maxWorkgroupInvocations ||
      shader_.invocations() > maxWorkgroupInvocations)
    throw ir::ShaderError{fmt::format("its workgroup of {}x{}x{} is not 1 to {} invocations",
                                      size[0], size[1], size[2], maxWorkgroupInvocations)};
}

const Object& Translator::object(uint32_t id) const {
  const auto found = objects_.find(id);
  if (found == objects_.end())
    throw ir::ShaderError{fmt::format("it uses %{}, which has no value there", id)};
  return found->second;
}

uint32_t Translator::knownInteger(uint32_t id) const {
  const std::optional<uint64_t> value = scalar(id).known();
  if (!value) throw ir::ShaderError{fmt::format("%{} must be a constant integer", id)};
  return saturate(*value);
}

Scalars Translator::zeros(const DataType& type) {
  const std::vector<Type> types = type.scalarTypes();
  return generate(types.size(), [&](uint32_t index) { return builder_.constant(types[index], 0); });
}

void Translator::define(const Instruction& instruction, Scalars values) {
  const DataType& resultType = type(instruction.type);
  if (values.size() != resultType.scalarCount) unsupported(instruction);
  resultType.checkSize();
  builder_.spend(stepsForScalar * std::max(resultType.scalarCount, resultType.partCount));
  objects_[instruction.result] = {.type = &resultType, .scalars = std::move(values)};
}

void Translator::alias(uint32_t id, uint32_t original) {
  builder_.spend(stepsForScalar * object(original).scalars.size());
  objects_[id] = Object{object(original)};
}

bool Translator::declareType(const Instruction& instruction) {
  DataType made{.kind = instruction.op, .id = instruction.result, .scalarCount = 1};
  const auto repeat = [&](uint32_t length) {
    made.element = &type(instruction[0]);
    made.length = length;
    made.scalar = made.element->scalar;
    made.isSigned = made.element->isSigned;
    made.scalarCount = saturate(uint64_t{length} * made.element->scalarCount);
  };
  // A pointer into a physical buffer is a value like any other. The rest are `Reference`s.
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
    case spv::OpTypeArray: repeat(knownInteger(instruction[1])); break;
    case spv::OpTypeRuntimeArray: repeat(0); break;
    case spv::OpTypeStruct:
      made.scalarCount = 0;
      made.length = static_cast<uint32_t>(instruction.size());
      for (const uint32_t member : instruction.operands) {
        made.members.push_back(&type(member));
        made.scalarCount = saturate(uint64_t{made.scalarCount} + type(member).scalarCount);
      }
      break;
    case spv::OpTypeImage:
      made.element = &type(instruction[0]);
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
      made.element = &type(instruction[1]);
      pointInto(instruction[0]);
      break;
    default: return false;
  }
  measure(made);
  types_[made.id] = made;
  return true;
}

std::optional<uint64_t> Translator::specialization(uint32_t id) const {
  const auto constantId = module_.decorations(id).find(spv::DecorationSpecId);
  const VkSpecializationInfo* info = source_.specialization;
  if (!constantId || info == nullptr) return std::nullopt;
  for (const auto& entry : std::span{info->pMapEntries, info->mapEntryCount}) {
    if (entry.constantID != *constantId) continue;
    uint64_t bits = 0;
    if (entry.size > sizeof bits || entry.offset + entry.size > info->dataSize)
      throw ir::ShaderError{
          fmt::format("specialisation constant {} lies outside its data", *constantId)};
    std::memcpy(&bits, static_cast<const std::byte*>(info->pData) + entry.offset, entry.size);
    return bits;
  }
  return std::nullopt;
}

bool Translator::declareConstant(const Instruction& instruction) {
  const auto defineScalar = [&](uint64_t byDefault) {
    const Type scalarType = type(instruction.type).scalar;
    const uint64_t bits = specialization(instruction.result).value_or(byDefault);
    define(instruction, {scalarType == Type::boolean ? builder_.boolean(bits != 0)
                                                     : builder_.constant(scalarType, bits)});
  };
  switch (instruction.op) {
    case spv::OpConstantTrue:
    case spv::OpSpecConstantTrue: defineScalar(1); break;
    case spv::OpConstantFalse:
    case spv::OpSpecConstantFalse: defineScalar(0); break;
    case spv::OpConstant:
    case spv::OpSpecConstant:
      defineScalar(instruction[0] | (instruction.size() > 1 ? uint64_t{instruction[1]} << 32 : 0));
      break;
    case spv::OpUndef:
    case spv::OpConstantNull: define(instruction, zeros(type(instruction.type))); break;
    case spv::OpConstantComposite:
    case spv::OpSpecConstantComposite:
      translateComposite(
          {spv::OpCompositeConstruct, instruction.type, instruction.result, instruction.operands});
      break;
    case spv::OpSpecConstantOp:
      translateInstruction({static_cast<spv::Op>(instruction[0]), instruction.type,
                            instruction.result, instruction.operands.subspan(1)});
      break;
    default: return false;
  }
  return true;
}

void Translator::translateInstruction(const Instruction& instruction) {
  builder_.spend(stepsForInstruction + instruction.size());
  builder_.allowFusing(!module_.decorations(instruction.result).has(spv::DecorationNoContraction));
  switch (instruction.op) {
    case spv::OpNop: return;
    case spv::OpExtInst: return define(instruction, extendedInstruction(instruction));
    // Both are hints to an optimiser.
    case spv::OpExpectKHR: alias(instruction.result, instruction[0]); [[fallthrough]];
    case spv::OpAssumeTrueKHR:
      shader_.toleratedFault = "it uses SPV_KHR_expect_assume, which the device does not offer";
      return;
    case spv::OpFunctionCall: {
      Scalars result =
          call(instruction[0], &type(instruction.type), instruction.operands.subspan(1));
      define(instruction, std::move(result));
      return;
    }
    case spv::OpDemoteToHelperInvocationEXT: return demote();
    case spv::OpEmitVertex: return emitVertex(0);
    case spv::OpEmitStreamVertex: return emitVertex(knownInteger(instruction[0]) % maxStreams);
    case spv::OpEndPrimitive: return endPrimitive(0);
    case spv::OpEndStreamPrimitive: return endPrimitive(knownInteger(instruction[0]) % maxStreams);
    case spv::OpIsHelperInvocationEXT:
      define(instruction, {builder_.emit(Op::isHelper, Type::boolean, {})});
      return;
    default:
      if (!translateMemory(instruction) && !translateComposite(instruction) &&
          !translateArithmetic(instruction) && !translateImage(instruction) &&
          !translateSubgroup(instruction) && !declareConstant(instruction))
        unsupported(instruction);
  }
}

}  // namespace tandem::jit::spirv
