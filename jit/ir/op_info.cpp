// Neither switch has a default, so the build fails until a new enumerator has its row.
#include "jit/ir/op_info.hpp"

#include <stdexcept>

namespace tandem::jit::ir {
namespace {

constexpr OpInfo pure(const char* name, const char* operands) { return {name, operands}; }

constexpr OpInfo slow(const char* name, const char* operands) {
  return {.name = name, .operands = operands, .slow = true};
}

constexpr OpInfo value(const char* name, const char* operands) {
  return {name, operands, Effect::reads};
}

constexpr OpInfo values(const char* name, const char* operands) {
  return {name, operands, Effect::reads, Results::several};
}

constexpr OpInfo effect(const char* name, const char* operands) {
  return {name, operands, Effect::writes, Results::none};
}

constexpr OpInfo abstract(OpInfo info) {
  info.abstract = true;
  return info;
}

constexpr BuiltinInfo uniform(const char* name, VkShaderStageFlags stages) {
  return {.name = name, .stages = stages, .uniform = true};
}

constexpr BuiltinInfo varying(const char* name, VkShaderStageFlags stages) {
  return {.name = name, .stages = stages};
}

constexpr BuiltinInfo derived(const char* name) {
  return {.name = name, .stages = 0, .abstract = true};
}

}  // namespace

OpInfo opInfo(Op op) {
  switch (op) {
    case Op::add: return pure("add", "TT");
    case Op::subtract: return pure("subtract", "TT");
    case Op::multiply: return pure("multiply", "TT");
    case Op::divide: return slow("divide", "TT");
    case Op::divideUnsigned: return slow("divideUnsigned", "TT");
    case Op::remainder: return slow("remainder", "TT");
    case Op::remainderUnsigned: return slow("remainderUnsigned", "TT");
    case Op::negate: return pure("negate", "T");
    case Op::absolute: return pure("absolute", "T");
    case Op::minimum: return pure("minimum", "TT");
    case Op::maximum: return pure("maximum", "TT");
    case Op::minimumUnsigned: return pure("minimumUnsigned", "TT");
    case Op::maximumUnsigned: return pure("maximumUnsigned", "TT");
    case Op::bitAnd: return pure("bitAnd", "TT");
    case Op::bitOr: return pure("bitOr", "TT");
    case Op::bitXor: return pure("bitXor", "TT");
    case Op::shiftLeft: return pure("shiftLeft", "TT");
    case Op::shiftRight: return pure("shiftRight", "TT");
    case Op::shiftRightSigned: return pure("shiftRightSigned", "TT");
    case Op::countOnes: return pure("countOnes", "T");
    case Op::countLeadingZeros: return pure("countLeadingZeros", "T");
    case Op::countTrailingZeros: return pure("countTrailingZeros", "T");
    case Op::reverseBits: return pure("reverseBits", "T");
    case Op::equal: return pure("equal", "_S");
    case Op::less: return pure("less", "_S");
    case Op::lessEqual: return pure("lessEqual", "_S");
    case Op::below: return pure("below", "_S");
    case Op::belowEqual: return pure("belowEqual", "_S");
    case Op::select: return pure("select", "bTT");
    case Op::multiplyAdd: return pure("multiplyAdd", "TTT");
    case Op::squareRoot: return pure("squareRoot", "T");
    case Op::floor: return pure("floor", "T");
    case Op::ceiling: return pure("ceiling", "T");
    case Op::truncate: return pure("truncate", "T");
    case Op::roundEven: return pure("roundEven", "T");
    case Op::convert: return pure("convert", "_");
    case Op::convertUnsigned: return pure("convertUnsigned", "_");
    case Op::bitcast: return pure("bitcast", "_");
    case Op::offsetPointer: return pure("offsetPointer", "pl");
    case Op::sine: return slow("sine", "T");
    case Op::cosine: return slow("cosine", "T");
    case Op::exp2: return slow("exp2", "T");
    case Op::log2: return slow("log2", "T");
    case Op::toHalf: return slow("toHalf", "_");
    case Op::fromHalf: return slow("fromHalf", "i");

    case Op::constant: return value("constant", "");
    case Op::phi: return value("phi", "");
    case Op::extract: return value("extract", "T");
    case Op::builtin: return value("builtin", "");
    case Op::input: return value("input", "_?_?");
    case Op::descriptor: return value("descriptor", "i");
    case Op::load: return values("load", "pib");
    case Op::loadLocal: return value("loadLocal", "i");
    case Op::readImage: return values("readImage", "pp?_*");
    case Op::derivative: return value("derivative", "T");
    case Op::isHelper: return value("isHelper", "");
    case Op::ballot: return value("ballot", "b");
    case Op::readLane: return value("readLane", "Ti");
    case Op::reduce: return value("reduce", "TT");

    case Op::store: return effect("store", "pibTT*");
    case Op::atomic: return {"atomic", "pibTT?", Effect::writes};
    case Op::storeLocal: return effect("storeLocal", "iT");
    case Op::writeImage: return effect("writeImage", "pp?_*");
    case Op::recordAccess: return effect("recordAccess", "lib");
    case Op::reportOutOfBounds: return effect("reportOutOfBounds", "lib");
    case Op::check: return effect("check", "bii");
    case Op::traceAccess: return effect("traceAccess", "libbi*");
    case Op::traceFence: return effect("traceFence", "");
    case Op::output: return effect("output", "_");
    case Op::demote: return effect("demote", "");
    case Op::fence: return effect("fence", "");
    case Op::barrier: return effect("barrier", "");

    case Op::scope: return effect("scope", "");
    case Op::loop: return effect("loop", "_*");
    case Op::branch: return effect("branch", "b");
    case Op::jump: return effect("jump", "_*");

    case Op::resource: return abstract(value("resource", "ii?i?"));
    case Op::resourceBuffer: return abstract(value("resourceBuffer", "ii?i?"));
    case Op::pushConstants: return abstract(value("pushConstants", ""));
    case Op::imageBuffer: return abstract(value("imageBuffer", "p"));
    case Op::imageQuery: return abstract(value("imageQuery", "p"));
    case Op::physicalBuffer: return abstract(value("physicalBuffer", "l"));
    case Op::sharedVariable: return abstract(value("sharedVariable", ""));
    case Op::buffer: return abstract(value("buffer", "pi?l?"));
    case Op::bufferSize: return abstract(value("bufferSize", "p"));
    case Op::elementOffset: return abstract(value("elementOffset", "i"));
    case Op::stageIoBlock: return abstract(value("stageIoBlock", "i?"));
    case Op::loadStageIo: return abstract(value("loadStageIo", "p"));
    case Op::storeStageIo: return abstract(effect("storeStageIo", "pbT"));
    case Op::emitVertex: return abstract(effect("emitVertex", "pbii"));
  }
  throw std::logic_error{"a node has an unknown operation"};
}

BuiltinInfo builtinInfo(Builtin builtin) {
  constexpr VkShaderStageFlags all = VK_SHADER_STAGE_ALL;
  constexpr VkShaderStageFlags vertex = VK_SHADER_STAGE_VERTEX_BIT;
  constexpr VkShaderStageFlags control = VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT;
  constexpr VkShaderStageFlags evaluation = VK_SHADER_STAGE_TESSELLATION_EVALUATION_BIT;
  constexpr VkShaderStageFlags geometry = VK_SHADER_STAGE_GEOMETRY_BIT;
  constexpr VkShaderStageFlags fragment = VK_SHADER_STAGE_FRAGMENT_BIT;
  constexpr VkShaderStageFlags compute = VK_SHADER_STAGE_COMPUTE_BIT;
  // The invocations of a patch run as a workgroup.
  constexpr VkShaderStageFlags workgroups = compute | control;
  switch (builtin) {
    case Builtin::bindings: return uniform("bindings", all);
    case Builtin::slotTable: return uniform("slotTable", all);
    case Builtin::instrumentation: return uniform("instrumentation", all);
    case Builtin::sharedMemory: return uniform("sharedMemory", compute);
    case Builtin::stageRun: return uniform("stageRun", control | evaluation | geometry);
    case Builtin::deviceIndex: return uniform("deviceIndex", all);
    case Builtin::viewIndex: return uniform("viewIndex", all);
    case Builtin::laneCount: return uniform("laneCount", all);
    case Builtin::laneIndex: return varying("laneIndex", all);
    case Builtin::runIndex: return varying("runIndex", evaluation | geometry);

    case Builtin::vertexIndex: return varying("vertexIndex", vertex);
    case Builtin::instanceIndex: return uniform("instanceIndex", vertex);
    case Builtin::baseVertex: return uniform("baseVertex", vertex);
    case Builtin::baseInstance: return uniform("baseInstance", vertex);
    case Builtin::drawIndex: return uniform("drawIndex", vertex);

    case Builtin::workgroupX: return uniform("workgroupX", workgroups);
    case Builtin::workgroupY: return uniform("workgroupY", workgroups);
    case Builtin::workgroupZ: return uniform("workgroupZ", workgroups);
    case Builtin::workgroupCountX: return uniform("workgroupCountX", workgroups);
    case Builtin::workgroupCountY: return uniform("workgroupCountY", workgroups);
    case Builtin::workgroupCountZ: return uniform("workgroupCountZ", workgroups);
    case Builtin::subgroupIndex: return uniform("subgroupIndex", workgroups);
    case Builtin::localIndex: return varying("localIndex", workgroups);
    case Builtin::localX: return varying("localX", workgroups);
    case Builtin::localY: return varying("localY", workgroups);
    case Builtin::localZ: return varying("localZ", workgroups);

    case Builtin::fragmentX: return varying("fragmentX", fragment);
    case Builtin::fragmentY: return varying("fragmentY", fragment);
    case Builtin::fragmentZ: return varying("fragmentZ", fragment);
    case Builtin::fragmentW: return varying("fragmentW", fragment);
    case Builtin::pointX: return varying("pointX", fragment);
    case Builtin::pointY: return varying("pointY", fragment);
    case Builtin::frontFacing: return varying("frontFacing", fragment);
    case Builtin::primitiveIndex: return varying("primitiveIndex", fragment);
    case Builtin::layer: return uniform("layer", fragment);
    case Builtin::sampleIndex: return uniform("sampleIndex", fragment);
    case Builtin::samplePositionX: return uniform("samplePositionX", fragment);
    case Builtin::samplePositionY: return uniform("samplePositionY", fragment);
    case Builtin::sampleMask: return varying("sampleMask", fragment);

    case Builtin::shaderViewIndex: return derived("shaderViewIndex");
    case Builtin::globalX: return derived("globalX");
    case Builtin::globalY: return derived("globalY");
    case Builtin::globalZ: return derived("globalZ");
    case Builtin::subgroupCount: return derived("subgroupCount");
    case Builtin::primitiveId: return derived("primitiveId");
    case Builtin::invocationId: return derived("invocationId");
    case Builtin::patchVertices: return derived("patchVertices");
    case Builtin::tessellationU: return derived("tessellationU");
    case Builtin::tessellationV: return derived("tessellationV");
    case Builtin::tessellationW: return derived("tessellationW");
  }
  throw std::logic_error{"a node has an unknown built-in"};
}

}  // namespace tandem::jit::ir
