// Each pass of the shader compiler, on a few nodes of IR.
#include "jit/passes/passes.hpp"

#include "jit/ir/builder.hpp"
#include "jit/ir/printer.hpp"
#include "tests/support/catch.hpp"

namespace tandem::jit::passes {
namespace {

using ir::Builtin;
using ir::Id;
using ir::Scalar;
using ir::toImmediate;

struct Passes {
  /// Runs one pass, verifies the result, and prints it from a new line.
  std::string after(void (*pass)(const PassContext&), ir::Form form = ir::Form::abstract) {
    ir::verify(shader, ir::Form::abstract);
    pass({shader, source, budget});
    ir::verify(shader, form);
    ir::Shader copy = shader;
    renumberNodes({copy, source, budget});
    return "\n" + ir::printCode(copy);
  }

  Scalar builtin(Builtin which = Builtin::localIndex) { return builder.builtin(which); }
  void output(Scalar value) { builder.emit(Op::output, Type::none, {value}); }

  /// A buffer of 64 bytes at address 0x1000.
  Scalar buffer(ir::BufferInfo info = {}) {
    const bool shared = info.memory == ir::Memory::shared;
    return builder.emit(Op::buffer, Type::pointer,
                        {builder.builtin(Builtin::bindings, Type::pointer), builder.integer(64),
                         shared ? Scalar{} : builder.constant(Type::i64, 0x1000)},
                        toImmediate(info));
  }
  Scalar load(Scalar base, Scalar offset, uint32_t offsetBytes = 0, uint8_t count = 1) {
    return builder.emit(Op::load, Type::i32, {base, offset, builder.boolean(true)},
                        toImmediate(ir::Access{offsetBytes, count, ir::Memory::device}));
  }
  void store(Scalar base, Scalar offset, std::vector<Scalar> values) {
    const ir::Access access{0, static_cast<uint8_t>(values.size()), ir::Memory::device};
    values.insert(values.begin(), {base, offset, builder.boolean(true)});
    builder.emit(Op::store, Type::i32, values, toImmediate(access));
  }
  Scalar resource(Op op, Scalar element, uint32_t binding) {
    return builder.emit(op, Type::pointer, {element}, toImmediate(ir::ResourceBinding{1, binding}));
  }

  /// A loop that counts variable 0 up to 10, and outputs it. Variable 1 stays 7.
  void countToTen() {
    builder.addVariable(Type::i32);
    builder.addVariable(Type::i32);
    builder.write(1, builder.integer(7));
    builder.scope([&](Id exit) {
      builder.loop([&](Id loop) {
        builder.write(0, builder.read(0) + 1);
        builder.branch(
            builder.read(0) < 10, [&] { builder.jump(loop); }, [&] { builder.jump(exit); });
      });
    });
    output(builder.read(0));
  }

  static constexpr std::array layout{
      BindingPlace{1, 0, VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, 4, 10},
      BindingPlace{1, 1, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC, 1, 14, 2},
      BindingPlace{1, 2, VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK, 48, 15}};
  ShaderSource source{.layout = layout};
  ir::Shader shader{.stage = VK_SHADER_STAGE_COMPUTE_BIT, .workgroupSize = {8, 4, 1}};
  ir::Budget budget;
  ir::Builder builder{shader, budget};
};

TEST_CASE_METHOD(Passes, "lowerSystemValues derives built-ins", "[ir]") {
  source.viewIndexFromDeviceIndex = true;
  output(builtin(Builtin::globalY));
  output(builtin(Builtin::shaderViewIndex));
  CHECK(after(lowerSystemValues, ir::Form::lowered) == R"(
%1 = builtin.i32 [workgroupY]
%2 = multiply.i32 %1, 4
%3 = builtin.i32 [localY]
%4 = add.i32 %2, %3
output %4 [word 0]
%6 = builtin.i32 [deviceIndex]
output %6 [word 0]
)");
}

TEST_CASE_METHOD(Passes, "lowerStageIo finds a control shader's output vertex", "[ir]") {
  shader.stage = VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT;
  shader.outputVertices = 3;
  const Scalar block = builder.emit(Op::stageIoBlock, Type::pointer, {builtin()},
                                    toImmediate(ir::Direction::output));
  const Scalar value = builder.emit(Op::loadStageIo, Type::f32, {block}, 4);
  builder.emit(Op::storeStageIo, Type::f32, {block, builder.boolean(true), value}, 5);
  CHECK(after(lowerStageIo, ir::Form::lowered) == R"(
%1 = builtin.i32 [localIndex]
%2 = minimumUnsigned.i32 %1, 2
%3 = add.i32 %2, 1
%4 = builtin.i32 [workgroupX]
%5 = multiply.i32 %4, 4
%6 = add.i32 %5, %3
%7 = builtin.pointer [stageRun]
%8 = load.pointer %7, 0, true [constant, +40]
%9 = extract.pointer %8 [0]
%10 = multiply.i32 %6, 624
%11 = convertUnsigned.i64 %10
%12 = offsetPointer.pointer %9, %11
%13 = load.f32 %12, 0, true [device, +16]
%14 = extract.f32 %13 [0]
store.f32 %12, 0, true, %14 [device, +20]
)");
}

TEST_CASE_METHOD(Passes, "lowerDescriptors clamps an index to its binding", "[ir]") {
  resource(Op::resource, builtin(), 0);
  resource(Op::resource, builder.integer(99), 0);
  resource(Op::resourceBuffer, builder.integer(0), 2);
  CHECK(after(lowerDescriptors) == R"(
%1 = builtin.i32 [localIndex]
%2 = minimumUnsigned.i32 %1, 3
%3 = add.i32 %2, 10
%4 = descriptor.pointer %3 [set 1]
%5 = descriptor.pointer 13 [set 1]
%6 = descriptor.pointer 15 [set 1]
%7 = buffer.pointer %6, 48, _ [constant]
)");
}

TEST_CASE_METHOD(Passes, "lowerDescriptors adds a buffer's dynamic offset", "[ir]") {
  source.robustBufferAccess = true;
  resource(Op::resourceBuffer, builder.integer(0), 1);
  CHECK(after(lowerDescriptors) == R"(
%1 = descriptor.pointer 14 [set 1]
%2 = load.i64 %1, 0, true [constant]
%3 = extract.i64 %2 [0]
%4 = builtin.pointer [bindings]
%5 = load.i32 %4, 8, true [constant, +64]
%6 = extract.i32 %5 [0]
%7 = convertUnsigned.i64 %6
%8 = add.i64 %3, %7
%9 = builtin.pointer [slotTable]
%10 = shiftRight.i64 %8, 0x28:i64
%11 = convert.i32 %10
%12 = multiply.i32 %11, 8
%13 = load.pointer %9, %12, true [constant]
%14 = extract.pointer %13 [0]
%15 = bitAnd.i64 %8, 0xffffffffff:i64
%16 = offsetPointer.pointer %14, %15
%17 = load.i32 %1, 0, true [constant, +8]
%18 = extract.i32 %17 [0]
%19 = buffer.pointer %16, %18, %8 [constant, robust]
)");
}

TEST_CASE_METHOD(Passes, "lowerDescriptors refuses a binding that the layout lacks", "[ir]") {
  resource(Op::resource, builder.integer(0), 3);
  CHECK_THROWS_AS(after(lowerDescriptors), ir::ShaderError);
}

TEST_CASE_METHOD(Passes, "lowerPointers makes buffers of addresses and shared variables", "[ir]") {
  builder.emit(Op::sharedVariable, Type::pointer, {}, toImmediate(ir::SharedRange{64, 16}));
  builder.emit(Op::physicalBuffer, Type::pointer,
               {builder.constant(Type::i64, uint64_t{3} << 40 | 0x20)});
  CHECK(after(lowerPointers) == R"(
%1 = builtin.pointer [sharedMemory]
%2 = offsetPointer.pointer %1, 0x40:i64
%3 = buffer.pointer %2, 16, _ [shared]
%4 = builtin.pointer [slotTable]
%5 = load.pointer %4, 24, true [constant]
%6 = extract.pointer %5 [0]
%7 = offsetPointer.pointer %6, 0x20:i64
%8 = buffer.pointer %7, _, 0x30000000020:i64 [device]
)");
}

TEST_CASE_METHOD(Passes, "scalarizeAccesses splits vectors only for exact bounds", "[ir]") {
  const Scalar base = buffer();
  const Scalar pair = load(base, builder.integer(0), 8, 2);
  const Scalar second = builder.emit(Op::extract, Type::i32, {pair}, 1);
  store(base, builder.integer(0), {second, builder.integer(5)});
  CHECK(after(scalarizeAccesses) == R"(
%1 = builtin.pointer [bindings]
%2 = buffer.pointer %1, 64, 0x1000:i64 [device]
%3 = load.i32 %2, 0, true [device, +8, x2]
%4 = extract.i32 %3 [1]
store.i32 %2, 0, true, %4, 5 [device, x2]
)");
  source.exactBounds = true;
  CHECK(after(scalarizeAccesses) == R"(
%1 = builtin.pointer [bindings]
%2 = buffer.pointer %1, 64, 0x1000:i64 [device]
%3 = load.i32 %2, 0, true [device, +8]
%4 = load.i32 %2, 0, true [device, +12]
%5 = extract.i32 %4 [0]
store.i32 %2, 0, true, %5 [device]
store.i32 %2, 0, true, 5 [device, +4]
)");
}

TEST_CASE_METHOD(Passes, "insertBoundsChecks always checks a run-time offset", "[ir]") {
  const Scalar base = buffer();
  load(base, builder.integer(0), 60);
  load(base, builder.emit(Op::elementOffset, Type::i32, {builtin()}, 16), 4, 3);
  CHECK(after(insertBoundsChecks) == R"(
%1 = builtin.pointer [bindings]
%2 = buffer.pointer %1, 64, 0x1000:i64 [device]
%3 = load.i32 %2, 0, true [device, +60]
%4 = builtin.i32 [localIndex]
%5 = multiply.i32 %4, 16
%6 = maximum.i32 49, 0
%7 = below.boolean %5, %6
%8 = load.i32 %2, %5, %7 [device, +4, x3]
)");
}

TEST_CASE_METHOD(Passes, "insertBoundsChecks follows the robustness options", "[ir]") {
  source.robustBufferAccess = source.exactBounds = true;
  const Scalar base = buffer();
  load(base, builder.integer(0), 60);
  load(base, builder.integer(0), 64);
  builder.emit(Op::elementOffset, Type::i32, {builtin()}, 16);
  CHECK(after(insertBoundsChecks) == R"(
%1 = builtin.pointer [bindings]
%2 = buffer.pointer %1, 64, 0x1000:i64 [device]
%3 = maximum.i32 1, 0
%4 = below.boolean 0, %3
%5 = load.i32 %2, 0, %4 [device, +60]
%6 = maximum.i32 -3, 0
%7 = below.boolean 0, %6
%8 = load.i32 %2, 0, %7 [device, +64]
%9 = builtin.i32 [localIndex]
%10 = minimumUnsigned.i32 %9, 134217728
%11 = multiply.i32 %10, 16
)");
}

TEST_CASE_METHOD(Passes, "instrumentAccesses reports what the checker needs", "[ir]") {
  const Scalar zero = builder.integer(0);
  load(buffer(), zero, 8, 2);
  store(buffer({.robust = true}), zero, {zero});
  const Scalar shared = buffer({ir::Memory::shared});
  load(shared, zero);
  store(shared, zero, {zero});
  CHECK(after(instrumentAccesses).find("Access") == std::string::npos);
  CHECK(!shader.info.instrumented);
  source.instrumented = true;
  CHECK(after(instrumentAccesses) == R"(
%1 = builtin.pointer [bindings]
%2 = buffer.pointer %1, 64, 0x1000:i64 [device]
reportOutOfBounds 0x1000:i64, 0, true [storageRead, +8, 8 bytes]
recordAccess 0x1000:i64, 0, true [storageRead, +8, 8 bytes]
%5 = load.i32 %2, 0, true [device, +8, x2]
%6 = builtin.pointer [bindings]
%7 = buffer.pointer %6, 64, 0x1000:i64 [device, robust]
recordAccess 0x1000:i64, 0, true [storageWrite, 4 bytes]
store.i32 %7, 0, true, 0 [device]
%10 = builtin.pointer [bindings]
%11 = buffer.pointer %10, 64, _ [shared]
%12 = load.i32 %11, 0, true [device]
store.i32 %11, 0, true, 0 [device]
)");
  CHECK(shader.info.instrumented);
}

TEST_CASE_METHOD(Passes, "lowerBuffers leaves plain pointers", "[ir]") {
  const Scalar base = buffer({ir::Memory::constant});
  load(base, builder.integer(0));
  output(builder.emit(Op::bufferSize, Type::i32, {base}));
  CHECK(after(lowerBuffers, ir::Form::lowered) == R"(
%1 = builtin.pointer [bindings]
%2 = load.i32 %1, 0, true [constant]
output 64 [word 0]
)");
}

TEST_CASE_METHOD(Passes, "removeTrivialPhis drops a phi that a loop never changes", "[ir]") {
  countToTen();
  output(builder.read(1));
  CHECK(after(removeTrivialPhis) == R"(
scope @1 {
  loop @2 (%3:i32 = 0) {
    %4 = add.i32 %3, 1
    %5 = less.boolean %4, 10
    branch %5 {
      jump @2 (%4)
    } else {
      jump @1
    }
  }
}
output %4 [word 0]
output 7 [word 0]
)");
}

TEST_CASE_METHOD(Passes, "eliminateDeadCode keeps only what an effect needs", "[ir]") {
  load(buffer(), builtin() * 4);
  countToTen();
  CHECK(after(eliminateDeadCode) == R"(
scope @1 {
  loop @2 (%3:i32 = 0) {
    %4 = add.i32 %3, 1
    %5 = less.boolean %4, 10
    branch %5 {
      jump @2 (%4)
    } else {
      jump @1
    }
  }
}
output %4 [word 0]
)");
}

TEST_CASE_METHOD(Passes, "lowerHalfTypes leaves a half's bits", "[ir]") {
  output(convert(Type::f16, bitcast(Type::f32, builtin())));
  CHECK(after(lowerHalfTypes, ir::Form::closed) == R"(
%1 = builtin.i32 [localIndex]
%2 = bitcast.f32 %1
%3 = toHalf.i32 %2
%4 = convert.i16 %3
%5 = bitcast.i16 %4
output %5 [word 0]
)");
}

TEST_CASE_METHOD(Passes, "renumberNodes drops nodes that nothing uses", "[ir]") {
  builder.integer(1234);
  output(builtin() + 1);
  renumberNodes({shader, source, budget});
  // No node, the three in the region, and the constant.
  CHECK(shader.nodes.size() == 5);
  CHECK("\n" + ir::printCode(shader) == R"(
%1 = builtin.i32 [localIndex]
%2 = add.i32 %1, 1
output %2 [word 0]
)");
}

TEST_CASE_METHOD(Passes, "convertToClosedSsa passes a value out of its scope by a phi", "[ir]") {
  countToTen();
  after(eliminateDeadCode);
  CHECK(after(convertToClosedSsa, ir::Form::closed) == R"(
scope @1 (%2:i32) {
  loop @3 (%4:i32 = 0) {
    %5 = add.i32 %4, 1
    %6 = less.boolean %5, 10
    branch %6 {
      jump @3 (%5)
    } else {
      jump @1 (%5)
    }
  }
}
output %2 [word 0]
)");
  CHECK(std::string{passList().back().name} == "convertToClosedSsa");
}

TEST_CASE_METHOD(Passes, "a pass draws on the shader's budget", "[ir]") {
  countToTen();
  builtin(Builtin::globalX);
  ir::Budget spent;
  spent.spend(ir::Budget::maxSteps);
  const auto pass = GENERATE(&lowerSystemValues, &convertToClosedSsa);
  CHECK_THROWS_AS(pass({shader, source, spent}), ir::ShaderError);
}

TEST_CASE_METHOD(Passes, "gatherShaderInfo describes the code, and checks its stage", "[ir]") {
  countToTen();
  gatherShaderInfo(shader);
  CHECK(shader.info.hasLoop);
  CHECK(!shader.info.observesSubgroup);
  builtin(Builtin::laneIndex);
  gatherShaderInfo(shader);
  CHECK(shader.info.observesSubgroup);
  builtin(Builtin::vertexIndex);
  CHECK_THROWS_AS(gatherShaderInfo(shader), ir::ShaderError);
}

}  // namespace
}  // namespace tandem::jit::passes
