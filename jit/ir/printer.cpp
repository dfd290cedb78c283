#include "jit/ir/printer.hpp"

#include <fmt/core.h>

#include "jit/ir/op_info.hpp"

namespace tandem::jit::ir {
namespace {

/// A list with commas, to which empty items add nothing.
class List {
 public:
  List& add(std::string_view item) {
    if (!text_.empty() && !item.empty()) text_ += ", ";
    text_ += item;
    return *this;
  }
  List& addIf(bool condition, std::string_view item) { return add(condition ? item : ""); }
  /// The list between two strings, or nothing if it is empty.
  std::string within(std::string_view before, std::string_view after = "") const {
    return text_.empty() ? "" : fmt::format("{}{}{}", before, text_, after);
  }

 private:
  std::string text_;
};

const char* nameOf(Type type) {
  switch (type) {
    case Type::none: return "none";
    case Type::boolean: return "boolean";
    case Type::i8: return "i8";
    case Type::i16: return "i16";
    case Type::i32: return "i32";
    case Type::i64: return "i64";
    case Type::f16: return "f16";
    case Type::f32: return "f32";
    case Type::f64: return "f64";
    case Type::pointer: return "pointer";
  }
  return "?";
}

const char* nameOf(FaultKind kind) {
  switch (kind) {
    case FaultKind::localIndex: return "localIndex";
    case FaultKind::sharedIndex: return "sharedIndex";
    case FaultKind::descriptorIndex: return "descriptorIndex";
    case FaultKind::resource: return "resource";
    case FaultKind::sampler: return "sampler";
  }
  return "?";
}

const char* nameOf(MemoryOperation operation) {
  switch (operation) {
    case MemoryOperation::read: return "read";
    case MemoryOperation::write: return "write";
    case MemoryOperation::atomicRead: return "atomicRead";
    case MemoryOperation::atomicWrite: return "atomicWrite";
    case MemoryOperation::atomicUpdate: return "atomicUpdate";
    case MemoryOperation::afterAtomicRead: return "afterAtomicRead";
  }
  return "?";
}

const char* nameOf(Memory memory) {
  switch (memory) {
    case Memory::constant: return "constant";
    case Memory::shared: return "shared";
    case Memory::device: return "device";
  }
  return "?";
}

const char* nameOf(AtomicOp op) {
  switch (op) {
    case AtomicOp::exchange: return "exchange";
    case AtomicOp::compareExchange: return "compareExchange";
    case AtomicOp::add: return "add";
    case AtomicOp::subtract: return "subtract";
    case AtomicOp::minimum: return "minimum";
    case AtomicOp::maximum: return "maximum";
    case AtomicOp::minimumUnsigned: return "minimumUnsigned";
    case AtomicOp::maximumUnsigned: return "maximumUnsigned";
    case AtomicOp::bitAnd: return "bitAnd";
    case AtomicOp::bitOr: return "bitOr";
    case AtomicOp::bitXor: return "bitXor";
  }
  return "?";
}

const char* nameOf(Interpolation interpolation) {
  switch (interpolation) {
    case Interpolation::perspective: return "perspective";
    case Interpolation::linear: return "linear";
    case Interpolation::flat: return "flat";
  }
  return "?";
}

const char* nameOf(Sampling sampling) {
  switch (sampling) {
    case Sampling::center: return "center";
    case Sampling::centroid: return "centroid";
    case Sampling::ownSample: return "ownSample";
    case Sampling::atSample: return "atSample";
    case Sampling::atOffset: return "atOffset";
  }
  return "?";
}

const char* nameOf(Scan scan) {
  switch (scan) {
    case Scan::total: return "total";
    case Scan::inclusive: return "inclusive";
    case Scan::exclusive: return "exclusive";
  }
  return "?";
}

const char* nameOf(ImageProperty property) {
  switch (property) {
    case ImageProperty::width: return "width";
    case ImageProperty::height: return "height";
    case ImageProperty::depth: return "depth";
    case ImageProperty::layers: return "layers";
    case ImageProperty::levels: return "levels";
    case ImageProperty::samples: return "samples";
  }
  return "?";
}

const char* nameOf(ImageAction action) {
  switch (action) {
    case ImageAction::sample: return "sample";
    case ImageAction::gather: return "gather";
    case ImageAction::queryLod: return "queryLod";
    case ImageAction::fetch: return "fetch";
    case ImageAction::read: return "read";
    case ImageAction::readInput: return "readInput";
    case ImageAction::write: return "write";
    case ImageAction::encode: return "encode";
    case ImageAction::locate: return "locate";
  }
  return "?";
}

const char* nameOf(ShaderAccess access) {
  switch (access) {
    case ShaderAccess::uniformRead: return "uniformRead";
    case ShaderAccess::storageRead: return "storageRead";
    case ShaderAccess::sampledRead: return "sampledRead";
    case ShaderAccess::inputAttachmentRead: return "inputAttachmentRead";
    case ShaderAccess::vertexAttributeRead: return "vertexAttributeRead";
    case ShaderAccess::atomicRead: return "atomicRead";
    case ShaderAccess::coherentRead: return "coherentRead";
    case ShaderAccess::coherentWrite: return "coherentWrite";
    case ShaderAccess::storageWrite: return "storageWrite";
    case ShaderAccess::atomicWrite: return "atomicWrite";
  }
  return "?";
}

/// A float always has a point or an exponent, which tells it from an integer.
template <class Float>
std::string printFloat(Float value) {
  const std::string text = fmt::format("{}", value);
  return text.find_first_not_of("-0123456789") == std::string::npos ? text + ".0" : text;
}

std::string printConstant(const Node& node) {
  const uint64_t bits = node.immediate;
  switch (node.type) {
    case Type::boolean: return bits != 0 ? "true" : "false";
    case Type::i32: return fmt::format("{}", static_cast<int32_t>(bits));
    case Type::f32: return printFloat(std::bit_cast<float>(static_cast<uint32_t>(bits)));
    case Type::f64: return printFloat(std::bit_cast<double>(bits)) + ":f64";
    default: return fmt::format("{:#x}:{}", bits, nameOf(node.type));
  }
}

std::string printValue(const Shader& shader, Id id) {
  if (id == 0) return "_";
  const bool isConstant = id < shader.nodes.size() && shader.nodes[id].op == Op::constant;
  return isConstant ? printConstant(shader.nodes[id]) : fmt::format("%{}", id);
}

/// An image node has many operands and uses few, so it names those that are present.
List imageOperands(const Shader& shader, const Node& node) {
  struct Group {
    const char* name;
    uint32_t first;
    uint32_t count = 1;
  };
  using Operand = ImageOperand;
  List list;
  for (const auto [name, first, count] :
       {Group{"image", Operand::image}, Group{"sampler", Operand::sampler},
        Group{"coordinate", Operand::coordinate, 3}, Group{"layer", Operand::layer},
        Group{"lod", Operand::lod}, Group{"bias", Operand::bias}, Group{"sample", Operand::sample},
        Group{"reference", Operand::reference}, Group{"offset", Operand::offset, 3},
        Group{"gradientX", Operand::gradientX, 3}, Group{"gradientY", Operand::gradientY, 3},
        Group{"texel", Operand::texel, 4}}) {
    List values;
    for (uint32_t index = first; index < first + count; ++index)
      values.addIf(node.operands[index] != 0, printValue(shader, node.operands[index]));
    list.add(values.within(fmt::format("{}(", name), ")"));
  }
  if (node.operands.size() > Operand::usable)
    list.add(fmt::format("usable({})", printValue(shader, node.operands[Operand::usable])));
  return list;
}

List operandsOf(const Shader& shader, const Node& node) {
  if ((node.op == Op::readImage || node.op == Op::writeImage) &&
      node.operands.size() >= ImageOperand::count)
    return imageOperands(shader, node);
  List list;
  for (const Id operand : node.operands) list.add(printValue(shader, operand));
  return list;
}

List describe(Op op, Access access) {
  return List{}
      .addIf(op == Op::atomic, nameOf(access.atomic))
      .add(nameOf(access.memory))
      .addIf(access.offsetBytes != 0, fmt::format("+{}", access.offsetBytes))
      .addIf(access.count != 1, fmt::format("x{}", access.count))
      .addIf(access.coherence == Coherence::coherent, "coherent")
      .addIf(access.coherence == Coherence::volatileData, "volatile")
      .addIf(access.coherence == Coherence::nonPrivate, "non-private")
      .addIf(access.coherence == Coherence::atomic, "atomic");
}

List describe(ImageOperation operation) {
  return List{}
      .add(nameOf(operation.action))
      .add(operation.cube ? "cube" : fmt::format("{}D", operation.dimensions))
      .addIf(operation.arrayed, "arrayed")
      .addIf(operation.usesSampler() && operation.lodSource == LodSource::implicit, "implicit lod")
      .addIf(operation.action == ImageAction::gather,
             fmt::format("component {}", operation.gatherComponent));
}

List immediateOf(const Node& node) {
  const auto numbered = [&](const char* what) {
    return List{}.add(fmt::format("{} {}", what, node.immediate));
  };
  switch (node.op) {
    case Op::extract: return List{}.add(fmt::format("{}", node.immediate));
    case Op::builtin: return List{}.add(builtinInfo(node.detail<Builtin>()).name);
    case Op::descriptor: return numbered("set");
    case Op::loadLocal:
    case Op::storeLocal: return numbered("array");
    case Op::output:
    case Op::loadStageIo:
    case Op::storeStageIo: return numbered("word");
    case Op::elementOffset: return numbered("stride");
    case Op::emitVertex: return numbered("stream");
    case Op::load:
    case Op::store:
    case Op::atomic: return describe(node.op, node.detail<Access>());
    case Op::readImage:
    case Op::writeImage: return describe(node.detail<ImageOperation>());
    case Op::imageQuery: return List{}.add(nameOf(node.detail<ImageProperty>()));
    case Op::stageIoBlock:
      return List{}.add(node.detail<Direction>() == Direction::input ? "input" : "output");
    case Op::input: {
      const auto [word, interpolation, sampling] = node.detail<InputPlace>();
      return List{}
          .add(fmt::format("word {}", word))
          .add(nameOf(interpolation))
          .addIf(sampling != Sampling::center, nameOf(sampling));
    }
    case Op::derivative: {
      const auto [vertical, fine] = node.detail<Derivative>();
      return List{}.add(vertical ? "y" : "x").add(fine ? "fine" : "coarse");
    }
    case Op::reduce: {
      const auto [combine, scan, clusterLanes] = node.detail<Reduction>();
      return List{}
          .add(opInfo(combine).name)
          .add(nameOf(scan))
          .addIf(clusterLanes != 0, fmt::format("cluster {}", clusterLanes));
    }
    case Op::recordAccess:
    case Op::reportOutOfBounds: {
      const auto [offsetBytes, bytes, access, unused] = node.detail<ReportedAccess>();
      return List{}
          .add(nameOf(access))
          .addIf(offsetBytes != 0, fmt::format("+{}", offsetBytes))
          .add(fmt::format("{} bytes", bytes));
    }
    case Op::check: return List{}.add(nameOf(node.detail<ShaderFault>().kind));
    case Op::traceAccess: return List{}.add(nameOf(node.detail<AccessTraits>().operation));
    case Op::traceFence: {
      const auto fence = node.detail<Fence>();
      return List{}.addIf(fence.releases, "release").addIf(fence.acquires, "acquire");
    }
    case Op::resource:
    case Op::resourceBuffer: {
      const auto [set, binding] = node.detail<ResourceBinding>();
      return List{}.add(fmt::format("set {}, binding {}", set, binding));
    }
    case Op::sharedVariable: {
      const auto [offset, bytes] = node.detail<SharedRange>();
      return List{}.add(fmt::format("+{}, {} bytes", offset, bytes));
    }
    case Op::buffer: {
      const auto info = node.detail<BufferInfo>();
      return List{}
          .add(nameOf(info.memory))
          .addIf(info.robust, "robust")
          .addIf(info.nullable, "nullable");
    }
    default: return {};
  }
}

/// A scope's or a loop's phis. A loop's come with their first values.
List phisOf(const Shader& shader, const Node& node) {
  List list;
  if (node.immediate >= shader.constructs.size()) return list;
  const std::vector<Id>& phis = shader.constructs[node.immediate].phis;
  for (size_t index = 0; index < phis.size(); ++index) {
    const Id phi = phis[index];
    const Type type = phi < shader.nodes.size() ? shader.nodes[phi].type : Type::none;
    const std::string first =
        index < node.operands.size() ? " = " + printValue(shader, node.operands[index]) : "";
    list.add(fmt::format("%{}:{}{}", phi, nameOf(type), first));
  }
  return list;
}

void addLine(std::string& text, size_t depth, std::string_view line) {
  text.append(2 * depth, ' ').append(line).push_back('\n');
}

void printRegion(const Shader& shader, const Region& region, size_t depth, std::string& text) {
  for (const Id id : region) {
    const Op op = shader.nodes[id].op;
    addLine(text, depth, printNode(shader, id) + (isConstruct(op) ? " {" : ""));
    if (!isConstruct(op)) continue;
    printRegion(shader, shader.construct(id).body, depth + 1, text);
    if (op == Op::branch) {
      addLine(text, depth, "} else {");
      printRegion(shader, shader.construct(id).otherwise, depth + 1, text);
    }
    addLine(text, depth, "}");
  }
}

}  // namespace

const char* stageName(VkShaderStageFlagBits stage) {
  switch (stage) {
    case VK_SHADER_STAGE_VERTEX_BIT: return "vertex";
    case VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT: return "tessellation control";
    case VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT: return "tessellation evaluation";
    case VK_SHADER_STAGE_GEOMETRY_BIT: return "geometry";
    case VK_SHADER_STAGE_FRAGMENT_BIT: return "fragment";
    case VK_SHADER_STAGE_COMPUTE_BIT: return "compute";
    default: return "unknown";
  }
}

std::string printNode(const Shader& shader, Id id) {
  const Node& node = shader.nodes[id];
  const OpInfo info = opInfo(node.op);
  if (node.op == Op::scope || node.op == Op::loop)
    return fmt::format("{} @{}{}", info.name, id, phisOf(shader, node).within(" (", ")"));
  if (node.op == Op::jump)
    return fmt::format("jump @{}{}", node.immediate, operandsOf(shader, node).within(" (", ")"));

  std::string text = info.results == Results::none ? "" : fmt::format("%{} = ", id);
  text += info.name;
  if (node.type != Type::none) text += fmt::format(".{}", nameOf(node.type));
  return text + operandsOf(shader, node).within(" ") + immediateOf(node).within(" [", "]");
}

std::string printCode(const Shader& shader) {
  std::string text;
  printRegion(shader, shader.body, 0, text);
  return text;
}

std::string print(const Shader& shader) {
  const auto [width, height, depth] = shader.workgroupSize;
  std::string text =
      List{}
          .add(fmt::format("; {} shader", stageName(shader.stage)))
          .addIf(shader.invocations() > 1, fmt::format("workgroup {}x{}x{}", width, height, depth))
          .addIf(shader.sharedBytes != 0, fmt::format("{} shared bytes", shader.sharedBytes))
          .addIf(shader.info.instrumented, "instrumented")
          .within("", "\n");
  for (size_t index = 0; index < shader.localArrays.size(); ++index) {
    const LocalArray& array = shader.localArrays[index];
    text += fmt::format("; array {}: {} x {}\n", index, array.length, nameOf(array.element));
  }
  return text + printCode(shader);
}

}  // namespace tandem::jit::ir
