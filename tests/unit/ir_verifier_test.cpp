// The verifier accepts a sound shader, and names the fault of each broken one.
#include "jit/ir/builder.hpp"
#include "jit/ir/verifier.hpp"
#include "tests/support/catch.hpp"

namespace tandem::jit::ir {
namespace {

/// A sound shader in lowered form, with handles to the nodes that the tests damage.
struct Sample {
  Sample() {
    builder.addVariable(Type::i32);
    index = builder.builtin(Builtin::localIndex).id;
    builder.scope([&](Id exit) {
      scope = exit;
      beforeBranch = (value(index) + 1).id;
      const Scalar condition = value(beforeBranch) < 8;
      const auto whenTrue = [&] {
        inArm = (value(index) * 3).id;
        builder.write(0, value(inArm));
        builder.jump(exit);
      };
      builder.branch(condition, whenTrue, [&] { builder.jump(exit); });
      branch = shader.construct(exit).body.back();
    });
    const Scalar memory = builder.builtin(Builtin::sharedMemory, Type::pointer);
    const Scalar yes = builder.boolean(true);
    load = builder.emit(Op::load, Type::i32, {memory, value(index), yes}, toImmediate(Access{})).id;
    extract = builder.emit(Op::extract, Type::i32, {value(load)}).id;
    sum = (builder.read(0) + value(beforeBranch)).id;
    store = builder
                .emit(Op::store, Type::i32, {memory, value(index), yes, value(sum)},
                      toImmediate(Access{}))
                .id;
  }

  Scalar value(Id id) { return {&builder, id}; }
  Node& node(Id id) { return shader.nodes[id]; }
  Id firstJump() { return shader.construct(scope).jumps[0]; }

  /// The verifier's message, or nothing if it accepts the shader.
  std::string fault(Form form = Form::lowered) const {
    try {
      verify(shader, form);
      return {};
    } catch (const InvalidIr& error) {
      return error.what();
    }
  }

  Shader shader{.stage = VK_SHADER_STAGE_COMPUTE_BIT};
  Budget budget;
  Builder builder{shader, budget};
  Id index, scope, beforeBranch, branch, inArm, load, extract, sum, store;
};

TEST_CASE("the verifier accepts a value that dominates every way out of its scope", "[ir]") {
  CHECK(Sample{}.fault().empty());
}

TEST_CASE("the verifier rejects broken IR, and names the fault", "[ir]") {
  struct Damage {
    const char* fault;
    void (*apply)(Sample&);
  };
  const std::vector<Damage> damages{
      // Dominance: a later value, the value itself, one of a single arm, and one of the other arm.
      {"is not available", [](Sample& s) { s.node(s.beforeBranch).operands[0] = s.sum; }},
      {"is not available", [](Sample& s) { s.node(s.sum).operands[0] = s.sum; }},
      {"is not available", [](Sample& s) { s.node(s.sum).operands[0] = s.inArm; }},
      {"is not available",
       [](Sample& s) { s.node(s.shader.construct(s.scope).jumps[1]).operands[0] = s.inArm; }},
      {"is not available", [](Sample& s) { std::erase(s.shader.body, s.sum); }},
      {"does not exist", [](Sample& s) { s.node(s.sum).operands[0] = 9999; }},
      {"operand 1 is missing", [](Sample& s) { s.node(s.sum).operands.pop_back(); }},
      {"too many operands", [](Sample& s) { s.node(s.sum).operands.push_back(s.index); }},
      {"operand 1 has the wrong type",
       [](Sample& s) { s.node(s.sum).operands[1] = s.builder.number(Type::f32, 1).id; }},
      {"operand 0 has the wrong type", [](Sample& s) { s.node(s.branch).operands[0] = s.index; }},
      {"changes the width", [](Sample& s) { bitcast(Type::f64, s.value(s.sum)); }},
      {"only extract", [](Sample& s) { s.node(s.sum).operands[0] = s.load; }},
      {"no such result", [](Sample& s) { s.node(s.extract).immediate = 1; }},
      {"as many values", [](Sample& s) { s.node(s.store).operands.push_back(s.sum); }},
      {"no such array",
       [](Sample& s) { s.builder.emit(Op::loadLocal, Type::i32, {s.value(s.sum)}); }},
      {"listed twice", [](Sample& s) { s.shader.body.push_back(s.store); }},
      {"may not be in a region",
       [](Sample& s) { s.shader.body.push_back(s.builder.integer(1).id); }},
      {"does not end in a jump", [](Sample& s) { s.shader.construct(s.branch).otherwise.clear(); }},
      {"follows the end",
       [](Sample& s) {
         s.builder.appendTo(s.shader.construct(s.branch).body);
         s.builder.emit(Op::fence, Type::none, {});
       }},
      {"not a scope or a loop around it",
       [](Sample& s) { s.node(s.firstJump()).immediate = s.branch; }},
      {"one value for each phi", [](Sample& s) { s.node(s.firstJump()).operands.clear(); }},
      {"its phi's type",
       [](Sample& s) { s.node(s.firstJump()).operands[0] = s.builder.boolean(true).id; }},
      {"list of jumps", [](Sample& s) { s.shader.construct(s.scope).jumps.pop_back(); }},
  };
  for (const auto& [expected, damage] : damages) {
    Sample sample;
    damage(sample);
    const std::string fault = sample.fault();
    CAPTURE(expected, fault);
    CHECK(fault.find(expected) != std::string::npos);
  }
}

TEST_CASE_METHOD(Sample, "only the abstract form has abstract operations", "[ir]") {
  SECTION("an operation") { builder.emit(Op::pushConstants, Type::pointer, {}); }
  SECTION("a built-in") { builder.builtin(Builtin::globalX); }
  CHECK(fault(Form::abstract).empty());
  CHECK(fault(Form::lowered).ends_with("it is not lowered"));
}

TEST_CASE_METHOD(Sample, "in closed form, a value leaves a scope only through a phi", "[ir]") {
  CHECK(
      fault(Form::closed).ends_with("%" + std::to_string(beforeBranch) + " is not available here"));
  node(sum).operands[1] = index;
  CHECK(fault(Form::closed).empty());
  bitcast(Type::f16, convert(Type::i16, value(sum)));
  CHECK(fault(Form::closed).ends_with("f16 is not lowered"));
}

}  // namespace
}  // namespace tandem::jit::ir
