// Turns one entry point of a SPIR-V module into a shader. Calls are inlined, composites become
// lists of scalars, and specialisation constants are folded. Each source file in this folder
// holds the members for one family of instructions.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <unordered_map>
#include <vector>

#include "jit/ir/builder.hpp"
#include "jit/shader.hpp"
#include "jit/spirv/module.hpp"

namespace tandem::jit::spirv {

using ir::Scalar;
using Scalars = std::vector<Scalar>;

struct DataType {
  spv::Op kind = spv::OpTypeVoid;
  uint32_t id = 0;
  /// The type of a scalar, or of the components of a vector or a matrix.
  Type scalar = Type::none;
  bool isSigned = false;
  /// The component, column or element; what a pointer points to; a sampled image's image.
  const DataType* element = nullptr;
  uint32_t length = 0;
  std::vector<const DataType*> members;
  /// How many scalars a value has. An image or a sampler is one pointer to a descriptor.
  uint32_t scalarCount = 0;
  /// Of the tree of its members and elements: the nodes, the levels, and whether a leaf has 64
  /// bits.
  uint32_t partCount = 1;
  uint32_t depth = 1;
  bool hasWideScalar = false;
  spv::StorageClass storage = spv::StorageClassFunction;
  spv::Dim dimension = spv::Dim2D;
  bool arrayed = false;

  bool isStruct() const { return kind == spv::OpTypeStruct; }
  bool isArray() const { return kind == spv::OpTypeArray || kind == spv::OpTypeRuntimeArray; }
  const DataType& part(uint32_t index) const { return isStruct() ? *members.at(index) : *element; }
  /// Where a member or an element starts among the scalars of a value.
  uint32_t firstScalarOf(uint32_t index) const;
  /// Throws if a value of it would be too large. That comes before any walk over its parts.
  void checkSize() const;
  std::vector<Type> scalarTypes() const;
};

/// One scalar of an input or an output.
struct InterfaceScalar {
  Type type = Type::f32;
  bool isSigned = false;
  ir::InputPlace place;
};

struct InterfaceVariable {
  /// Of one vertex, where the variable is an array of them.
  std::vector<InterfaceScalar> scalars;
  bool output = false;
  bool perVertex = false;
  /// Absent where it lies in records.
  std::optional<uint32_t> firstSlot;
};

/// A pointer, followed while translating so that none remains in the shader.
struct Reference {
  enum class Space : uint8_t {
    /// These four count their offsets in scalars.
    slots,
    records,
    localArray,
    shared,
    /// This one in bytes, as the module's decorations lay them out.
    buffer,
    /// This one in elements of the binding.
    descriptors,
  };

  Space space = Space::slots;
  const DataType* type = nullptr;
  uint32_t fixedOffset = 0;
  /// Absent where the whole offset is known.
  Scalar offset;
  /// `offset` is a multiple of this.
  uint32_t offsetStep = 0;

  /// The variable's first slot or its array, and its length in scalars.
  uint32_t first = 0;
  uint32_t length = 0;
  /// How each scalar of a local array or a shared variable is stored.
  Type cell = Type::i32;

  Scalar base;
  /// Bytes that may be accessed from `base` on. Absent where nothing is checked.
  Scalar limit;
  /// What `base` was resolved from, if anything.
  Scalar address;
  /// Whether an access beyond the limit is no fault.
  bool robust = false;
  /// Set where `base` is an `Address` that is still to be resolved.
  bool physical = false;
  bool coherent = false;
  ir::Memory memory = ir::Memory::device;
  uint32_t matrixStride = 0;
  bool rowMajor = false;
  /// Among the push constants, a bit for each value that `offset` can have, in words. Else 0.
  uint64_t pushWordOffsets = 0;

  const BindingPlace* binding = nullptr;

  const InterfaceVariable* variable = nullptr;
  /// Absent until an array of vertices has been indexed.
  Scalar vertex;
};

struct Object {
  const DataType* type = nullptr;
  Scalars scalars;
  std::optional<Reference> reference;
};

class Translator {
 public:
  Translator(const ShaderSource& source, ir::Shader& shader);
  void translate();

 private:
  /// One inlined call.
  struct Frame {
    ir::Id exit = 0;
    uint32_t firstResultVariable = 0;
    /// The labels that end an open scope or start an open loop.
    std::map<uint32_t, ir::Id> targets;
    std::unordered_map<uint32_t, uint32_t> phiVariables;
  };
  /// Where one scalar of a value lies in memory.
  struct Cell {
    uint32_t offsetBytes;
    Type type;
  };
  /// Receives the base, offset and permission of an access to neighbouring cells of one type.
  using AccessVisitor = std::function<void(Scalars operands, Type type, ir::Access access)>;

  // translator.cpp: declarations, and the choice of family.
  const DataType& type(uint32_t id) const { return types_.at(id); }
  const Object& object(uint32_t id) const;
  const Scalars& scalars(uint32_t id) const { return object(id).scalars; }
  Scalar scalar(uint32_t id) const { return scalars(id).at(0); }
  uint32_t knownInteger(uint32_t id) const;
  Scalars zeros(const DataType& type);
  void define(const Instruction& instruction, Scalars values);
  void alias(uint32_t id, uint32_t original);
  const Instruction& findEntryPoint() const;
  void applyExecutionMode(const Instruction& mode);
  void settleWorkgroupSize();
  bool declareType(const Instruction& instruction);
  bool declareConstant(const Instruction& instruction);
  std::optional<uint64_t> specialization(uint32_t id) const;
  void translateInstruction(const Instruction& instruction);

  // control_flow.cpp
  Scalars call(uint32_t id, const DataType* resultType, std::span<const uint32_t> arguments);
  void continueAt(uint32_t label);
  uint32_t translateBlock(uint32_t label);
  uint32_t translateStraightLine(uint32_t label);
  void scopeEndingAt(uint32_t label, const std::function<void()>& body);
  void withTarget(uint32_t label, ir::Id target, const std::function<void()>& body);
  void terminate(uint32_t label, const Instruction& terminator);
  void translateSwitch(uint32_t label, const Instruction& instruction);
  void passPhis(uint32_t from, uint32_t to);

  // variables.cpp
  void findUsedVariables(const Instruction& entryPoint);
  uint32_t addVariables(const DataType& type);
  void declareVariable(const Instruction& instruction);
  Reference declareResource(const Instruction& instruction, const DataType& pointee);
  uint32_t localArrayFor(uint32_t variable, ir::LocalArray array);
  Scalar elementIndex(const Reference& descriptors);
  Scalar descriptorAt(const Reference& descriptors);
  Reference openBuffer(const Reference& descriptors);
  Scalar loadField(Scalar base, size_t offset, Type type, Scalar index = {});
  Scalar offsetPointer(Scalar pointer, uint64_t bytes);
  Scalar resolveAddress(Scalar address);

  // memory.cpp
  bool translateMemory(const Instruction& instruction);
  Reference reference(uint32_t id);
  uint32_t arrayStride(const DataType& type) const;
  void step(Reference& reference, Scalar index);
  void advance(Reference& reference, Scalar index, uint32_t stride, uint32_t count = 1);
  void accessChain(const Instruction& instruction);
  void listCells(const Reference& reference, std::vector<Cell>& cells);
  void resolvePhysical(Reference& reference);
  void forEachAccess(Reference reference, ir::Touching touching, const AccessVisitor& visit);
  Scalar localIndex(const Reference& reference, uint32_t scalar);
  Scalars readIndexed(const Reference& reference, const std::function<Scalar(uint32_t)>& read);
  void writeIndexed(const Reference& reference, const Scalars& values,
                    const std::function<void(uint32_t, Scalar value, Scalar chosen)>& write);
  void fenceFor(uint32_t semantics);
  Scalars load(const Reference& reference);
  void store(const Reference& reference, const Scalars& values);
  void atomic(const Instruction& instruction, AtomicOp combine);

  // interface.cpp
  Reference declareInterface(const Instruction& instruction, const DataType& pointee);
  Scalar input(const InterfaceScalar& scalar, const Scalars& where);
  Scalars interpolateAt(const Instruction& instruction, ir::Sampling sampling);
  void forEachOutput(bool onlyWritten, const std::function<void(uint32_t word, Scalar)>& visit);
  void writeOutputs();

  // records.cpp
  Scalar runField(size_t offset, Type type);
  Scalar runElement(size_t arrayOffset, Type type, Scalar index);
  Scalar primitiveInRun();
  Scalar recordOf(const Reference& reference);
  void storeWord(Scalar record, uint32_t word, Scalar value, Scalar allowed);
  Scalars loadFromRecords(const Reference& reference);
  void storeToRecords(const Reference& reference, const Scalars& values);
  void emitVertex(uint32_t stream);
  void endPrimitive(uint32_t stream);

  // builtins.cpp
  void declareSystemValue(const DataType& type, spv::BuiltIn builtin);
  Scalars systemValue(spv::BuiltIn builtin);
  Scalars laneMask(spv::BuiltIn builtin);
  void demote();

  // arithmetic.cpp, composites.cpp, glsl_std.cpp
  bool translateArithmetic(const Instruction& instruction);
  bool translateComposite(const Instruction& instruction);
  Scalars extendedInstruction(const Instruction& instruction);
  Scalar integerDotProduct(const Instruction& instruction);

  // images.cpp
  bool translateImage(const Instruction& instruction);
  void accessImage(const Instruction& instruction, ir::ImageAction action);
  Scalar imageField(Scalar descriptor, size_t offset, Type type);
  Scalars optionalImageOperands(const Instruction& instruction, size_t next,
                                ir::ImageOperation& operation, Scalars& operands);
  Scalars imageOperands(const DataType& image, const Scalars& handle, Scalars coordinates,
                        ir::ImageOperation& operation);
  Scalars imageSize(const Instruction& instruction);
  Reference texelReference(const Instruction& instruction);

  // subgroups.cpp
  bool translateSubgroup(const Instruction& instruction);
  Scalars reduce(const Instruction& instruction, Op combine);
  Scalar ballotQuery(const Instruction& instruction);

  const ShaderSource& source_;
  Module module_;
  ir::Shader& shader_;
  ir::Builder builder_;
  std::unordered_map<uint32_t, DataType> types_;
  std::unordered_map<uint32_t, Object> objects_;
  /// Variables that some access chain indexes at run time.
  std::set<uint32_t> indexedVariables_;
  /// Global variables that the entry point, or a function that it calls, may name.
  std::set<uint32_t> mentioned_;
  std::deque<InterfaceVariable> interface_;
  /// Of a geometry shader: how many vertices it has emitted, then a bit for each stream whose
  /// strip has begun.
  uint32_t emissionSlots_ = 0;
  std::optional<uint32_t> helperSlot_;
  /// Slots that some store can reach.
  std::set<uint32_t> writtenSlots_;
  std::map<uint32_t, uint32_t> localArrays_;
  uint64_t localScalars_ = 0;
  Frame* frame_ = nullptr;
  ir::Id shaderExit_ = 0;
};

/// Applies `make` to each index below `count`.
template <class Make>
Scalars generate(size_t count, const Make& make) {
  Scalars result;
  result.reserve(count);
  for (uint32_t index = 0; index < count; ++index) result.push_back(make(index));
  return result;
}

Scalar dot(const Scalars& a, const Scalars& b);

}  // namespace tandem::jit::spirv
