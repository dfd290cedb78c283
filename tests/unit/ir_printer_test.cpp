// The IR as text, and what `ir::Builder` makes of an expression.
#include "jit/ir/builder.hpp"
#include "jit/ir/printer.hpp"
#include "tests/support/catch.hpp"

namespace tandem::jit::ir {
namespace {

struct Printing {
  Scalar input(uint8_t word) {
    return builder.emit(Op::input, Type::f32, {},
                        toImmediate(InputPlace{word, Interpolation::perspective}));
  }
  void output(Scalar value) { builder.emit(Op::output, Type::none, {value}); }
  /// Starts with a line break, as the expected texts do.
  std::string text() const { return "\n" + printCode(shader); }

  Shader shader{.stage = VK_SHADER_STAGE_FRAGMENT_BIT};
  Budget budget;
  Builder builder{shader, budget};
};

TEST_CASE_METHOD(Printing, "the printer shows a constant's type and value", "[ir]") {
  for (const Scalar constant :
       {builder.boolean(true), builder.number(Type::i32, -3), builder.number(Type::i64, 255),
        builder.number(Type::f32, 2), builder.number(Type::f32, -0.25),
        builder.number(Type::f64, 1e100), builder.constant(Type::f16, 0x3C00)})
    output(constant);
  CHECK(text() == R"(
output true [word 0]
output -3 [word 0]
output 0xff:i64 [word 0]
output 2.0 [word 0]
output -0.25 [word 0]
output 1e+100:f64 [word 0]
output 0x3c00:f16 [word 0]
)");
}

TEST_CASE_METHOD(Printing, "the printer nests regions and lists phis", "[ir]") {
  builder.addVariable(Type::i32);
  builder.scope([&](Id exit) {
    builder.loop([&](Id loop) {
      const Scalar next = builder.read(0) + 1;
      builder.write(0, next);
      builder.branch(next < 10, [&] { builder.jump(loop); }, [&] { builder.jump(exit); });
    });
  });
  output(builder.read(0));
  CHECK(text() == R"(
scope @2 {
  loop @3 (%4:i32 = 0) {
    %6 = add.i32 %4, 1
    %8 = less.boolean %6, 10
    branch %8 {
      jump @3 (%6)
    } else {
      jump @2
    }
  }
}
output %6 [word 0]
)");
}

TEST_CASE_METHOD(Printing, "the printer names the operands of an image node", "[ir]") {
  std::vector<Scalar> operands(ImageOperand::count);
  operands[ImageOperand::image] = operands[ImageOperand::sampler] =
      builder.emit(Op::descriptor, Type::pointer, {builder.integer(3)}, 1);
  operands[ImageOperand::coordinate] = input(0);
  operands[ImageOperand::coordinate + 1] = input(1);
  operands[ImageOperand::bias] = builder.number(Type::f32, 0.5);
  const Scalar texel =
      builder.emit(Op::readImage, Type::f32, operands, toImmediate(ImageOperation{}));
  builder.emit(Op::extract, Type::f32, {texel}, 2);
  CHECK(text() == R"(
%2 = descriptor.pointer 3 [set 1]
%3 = input.f32 [word 0, perspective]
%4 = input.f32 [word 1, perspective]
%6 = readImage.f32 image(%2), sampler(%2), coordinate(%3, %4), bias(0.5) [sample, 2D, implicit lod]
%7 = extract.f32 %6 [2]
)");
}

TEST_CASE("the printer's header describes the shader", "[ir]") {
  const Shader shader{.stage = VK_SHADER_STAGE_COMPUTE_BIT,
                      .localArrays = {{Type::i64, 12}},
                      .workgroupSize = {8, 4, 1},
                      .sharedBytes = 256};
  CHECK(print(shader) ==
        "; compute shader, workgroup 8x4x1, 256 shared bytes\n; array 0: 12 x i64\n");
}

TEST_CASE_METHOD(Printing, "a product is fused whether or not it has other uses", "[ir]") {
  const Scalar x = input(0);
  const Scalar product = x * 3;
  output(product);
  output(product + x);
  // As for a result that is decorated NoContraction.
  builder.allowFusing(false);
  output(product + x);
  CHECK(text() == R"(
%1 = input.f32 [word 0, perspective]
%3 = multiply.f32 %1, 3.0
output %3 [word 0]
%5 = multiplyAdd.f32 %1, 3.0, %1
output %5 [word 0]
%7 = add.f32 %3, %1
output %7 [word 0]
)");
}

}  // namespace
}  // namespace tandem::jit::ir
