#include "tests/api/random_program.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <vector>

#include "tests/support/random.hpp"

namespace tandem::test {
namespace {

/// Each function has v0 to v2, which are only given values that all invocations share, v3 to v5,
/// which are given any, and then a counter for each level of loops.
constexpr uint32_t sharedVariables = 3;
constexpr uint32_t assignableVariables = 6;
constexpr uint32_t deepestLoop = 3;
constexpr uint32_t variableCount = assignableVariables + deepestLoop;

struct Invocation {
  const ProgramInput& input;
  uint32_t id;
  ProgramOutput output{};
  uint32_t trace = 0;
};

struct Frame {
  Invocation& invocation;
  std::array<uint32_t, variableCount> variables{};
  std::array<uint32_t, 4> table{};
  uint32_t result = 0;
};

enum class Flow : uint8_t { next, leaveLoop, nextIteration, leaveFunction };

template <class Result>
struct Code {
  std::string glsl;
  std::function<Result(Frame&)> run;
};
using Expression = Code<uint32_t>;
using Condition = Code<bool>;
using Statement = Code<Flow>;

struct Operator {
  const char* pattern;
  uint32_t (*apply)(uint32_t, uint32_t);
};

constexpr std::array<Operator, 10> operators{{
    {"({} + {})", [](uint32_t a, uint32_t b) { return a + b; }},
    {"({1} + {0})", [](uint32_t a, uint32_t b) { return a + b; }},
    {"({} - {})", [](uint32_t a, uint32_t b) { return a - b; }},
    {"({} * {})", [](uint32_t a, uint32_t b) { return a * b; }},
    {"({} ^ {})", [](uint32_t a, uint32_t b) { return a ^ b; }},
    {"({} & {})", [](uint32_t a, uint32_t b) { return a & b; }},
    {"({} >> ({} & 3u))", [](uint32_t a, uint32_t b) { return a >> (b & 3); }},
    {"({} << ({} & 3u))", [](uint32_t a, uint32_t b) { return a << (b & 3); }},
    {"({} % ({} | 1u))", [](uint32_t a, uint32_t b) { return a % (b | 1); }},
    {"min({}, {})", [](uint32_t a, uint32_t b) { return std::min(a, b); }},
}};

/// What encloses a statement.
struct Scope {
  uint32_t depth = 0;
  uint32_t loops = 0;
  bool canBreak = false;
};

Statement action(std::string glsl, const std::function<void(Frame&)>& effect) {
  return {std::move(glsl) + "\n", [effect](Frame& frame) {
            effect(frame);
            return Flow::next;
          }};
}

uint32_t call(const Statement& body, Invocation& invocation, uint32_t shared, uint32_t& inOut) {
  Frame frame{invocation, {shared, 1, 2, inOut, invocation.id, 5}};
  body.run(frame);
  inOut = frame.variables[3];
  return frame.result;
}

class Generator {
 public:
  explicit Generator(uint64_t seed) : random_{seed} {}

  /// Adds `uint fN(uint v0, inout uint v3)`, which may call the functions before it.
  void addFunction(uint32_t statements) {
    budget_ = statements;
    std::vector<Statement> parts;
    while (budget_ > 0) parts.push_back(statement({}));
    for (uint32_t index = 0; index < variableCount; ++index)
      parts.push_back(record(variable(index)));
    parts.push_back(leaveFunction());
    functions_.push_back(sequence(parts));
    glsl_ += fmt::format(R"(uint f{}(uint v0, inout uint v3) {{
      uint v1 = 1u, v2 = 2u, v4 = id, v5 = 5u, v6 = 0u, v7 = 0u, v8 = 0u;
      uint table[4] = uint[](0u, 0u, 0u, 0u);
      {}}}
      )",
                         functions_.size() - 1, functions_.back().glsl);
  }

  RandomProgram finish() const {
    return {fmt::format(R"(
              layout(binding = 0) readonly buffer Input {{ uint data[]; }};
              layout(binding = 1) writeonly buffer Output {{ uint outputs[][8]; }};
              uint id, trace;
              {}
              void run(uint invocation) {{
                id = invocation;
                trace = 0u;
                uint value = data[id];
                uint result = f{}(data[0], value);
                outputs[id][7] = trace + result + value;
              }})",
                        glsl_, functions_.size() - 1),
            [body = functions_.back()](const ProgramInput& input, uint32_t id) {
              Invocation invocation{input, id};
              uint32_t value = input.at(id);
              const uint32_t result = call(body, invocation, input[0], value);
              invocation.output[7] = invocation.trace + result + value;
              return invocation.output;
            }};
  }

 private:
  static Expression variable(uint32_t index) {
    return {fmt::format("v{}", index), [index](Frame& frame) { return frame.variables[index]; }};
  }

  Expression leaf(bool shared) {
    const uint32_t kind = random_.below(shared ? 4 : 8);
    if (kind == 0) {
      const uint32_t value = random_.below(20);
      return {fmt::format("{}u", value), [value](Frame&) { return value; }};
    }
    if (kind == 1) return variable(assignableVariables + random_.below(deepestLoop));
    if (kind < 4) return variable(random_.below(sharedVariables));
    if (kind < 6) return variable(sharedVariables + random_.below(3));
    return {"id", [](Frame& frame) { return frame.invocation.id; }};
  }

  Expression expression(bool shared, uint32_t depth = 2) {
    if (depth == 0 || random_.oneIn(4)) return leaf(shared);
    const Expression a = expression(shared, depth - 1);
    const uint32_t kind = random_.below(10);
    if (kind < 2)
      return {fmt::format("data[{} & 255u]", a.glsl),
              [a](Frame& frame) { return frame.invocation.input[a.run(frame) & 255]; }};
    if (kind == 2)
      return {fmt::format("table[{} & 3u]", a.glsl),
              [a](Frame& frame) { return frame.table[a.run(frame) & 3]; }};
    const Expression b = expression(shared || random_.oneIn(2), depth - 1);
    if (kind == 3) {
      const Condition test = condition(shared, 0);
      return {fmt::format("({} ? {} : {})", test.glsl, a.glsl, b.glsl),
              [=](Frame& frame) { return (test.run(frame) ? a : b).run(frame); }};
    }
    const Operator chosen = random_.pick(operators);
    return {fmt::format(fmt::runtime(chosen.pattern), a.glsl, b.glsl),
            [=](Frame& frame) { return chosen.apply(a.run(frame), b.run(frame)); }};
  }

  Expression anyExpression() { return expression(random_.oneIn(2)); }

  Condition condition(bool shared, uint32_t depth = 1) {
    if (depth > 0 && random_.oneIn(4)) {
      const Condition a = condition(shared || random_.oneIn(2), depth - 1);
      const Condition b = condition(shared, depth);
      const bool both = random_.oneIn(2);
      return {fmt::format("({} {} {})", a.glsl, both ? "&&" : "||", b.glsl),
              [=](Frame& frame) { return a.run(frame) == both ? b.run(frame) : !both; }};
    }
    // High bits of the invocation's number are alike in a vector, though no compiler can know.
    const Expression value = expression(shared, depth);
    const uint32_t bit = 1U << random_.below(6);
    const uint32_t wanted = random_.oneIn(2) ? bit : 0;
    return {fmt::format("({} & {}u) == {}u", value.glsl, bit, wanted),
            [=](Frame& frame) { return (value.run(frame) & bit) == wanted; }};
  }

  static Statement sequence(const std::vector<Statement>& parts) {
    std::string glsl;
    for (const Statement& part : parts) glsl += part.glsl;
    return {glsl, [parts](Frame& frame) {
              for (const Statement& part : parts)
                if (const Flow flow = part.run(frame); flow != Flow::next) return flow;
              return Flow::next;
            }};
  }

  static Statement record(const Expression& value) {
    return action(fmt::format("trace = trace * 31u + {};", value.glsl), [value](Frame& frame) {
      frame.invocation.trace = frame.invocation.trace * 31 + value.run(frame);
    });
  }

  Statement assignment() {
    const uint32_t index = random_.below(assignableVariables);
    const Expression value = expression(index < sharedVariables);
    return action(fmt::format("v{} = {};", index, value.glsl),
                  [=](Frame& frame) { frame.variables[index] = value.run(frame); });
  }

  Statement store() {
    const Expression index = anyExpression();
    const Expression value = anyExpression();
    if (random_.oneIn(2))
      return action(fmt::format("table[{} & 3u] = {};", index.glsl, value.glsl),
                    [=](Frame& frame) { frame.table[index.run(frame) & 3] = value.run(frame); });
    return action(
        fmt::format("outputs[id][{} % 7u] = {};", index.glsl, value.glsl),
        [=](Frame& frame) { frame.invocation.output[index.run(frame) % 7] = value.run(frame); });
  }

  Statement functionCall() {
    const uint32_t callee = random_.below(functions_.size());
    const uint32_t result = random_.below(assignableVariables);
    const uint32_t inOut =
        (result + 1 + random_.below(assignableVariables - 1)) % assignableVariables;
    const Expression argument = expression(true);
    return action(fmt::format("v{} = f{}({}, v{});", result, callee, argument.glsl, inOut),
                  [=, body = functions_[callee]](Frame& frame) {
                    frame.variables[result] =
                        call(body, frame.invocation, argument.run(frame), frame.variables[inOut]);
                  });
  }

  Statement leaveFunction() {
    const Expression value = anyExpression();
    return {fmt::format("return {};\n", value.glsl), [value](Frame& frame) {
              frame.result = value.run(frame);
              return Flow::leaveFunction;
            }};
  }

  Statement jump(const Scope& scope) {
    if (scope.loops > 0 && random_.oneIn(3))
      return {"continue;\n", [](Frame&) { return Flow::nextIteration; }};
    if (scope.canBreak && !random_.oneIn(4))
      return {"break;\n", [](Frame&) { return Flow::leaveLoop; }};
    return leaveFunction();
  }

  Statement block(Scope scope, bool endsInJump) {
    ++scope.depth;
    std::vector<Statement> parts;
    for (uint32_t count = 1 + random_.below(3); count > 0; --count)
      parts.push_back(statement(scope));
    if (endsInJump) parts.push_back(jump(scope));
    return sequence(parts);
  }

  Statement branch(const Scope& scope) {
    const Condition test = condition(random_.oneIn(2));
    const Statement taken = block(scope, random_.oneIn(scope.canBreak ? 2 : 8));
    const Statement other =
        random_.oneIn(2) ? block(scope, scope.canBreak && random_.oneIn(6)) : sequence({});
    return {fmt::format("if ({}) {{\n{}}}", test.glsl, taken.glsl) +
                (other.glsl.empty() ? "\n" : " else {\n" + other.glsl + "}\n"),
            [=](Frame& frame) { return (test.run(frame) ? taken : other).run(frame); }};
  }

  Statement loop(const Scope& scope) {
    enum Form : uint8_t { testFirst, testLast, endless };
    constexpr std::array patterns{
        "for (v{0} = 0u; v{0} <= ({1} & 3u); ++v{0}) {{\n{2}}}\n",
        "v{0} = 0u;\ndo {{\n++v{0};\n{2}}} while (v{0} <= ({1} & 3u));\n",
        "v{0} = 0u;\nwhile (true) {{\nif (v{0} > ({1} & 3u)) break;\n++v{0};\n{2}}}\n"};
    const uint32_t form = random_.below(patterns.size());
    const uint32_t counter = assignableVariables + scope.loops;
    const Expression limit = anyExpression();
    const Statement body = block({scope.depth, scope.loops + 1, true}, random_.oneIn(20));
    return {fmt::format(fmt::runtime(patterns[form]), counter, limit.glsl, body.glsl),
            [=](Frame& frame) {
              uint32_t& count = frame.variables[counter];
              count = 0;
              while ((form == testLast && count == 0) || count <= (limit.run(frame) & 3)) {
                if (form != testFirst) ++count;
                const Flow flow = body.run(frame);
                if (flow == Flow::leaveFunction) return flow;
                if (flow == Flow::leaveLoop) break;
                if (form == testFirst) ++count;
              }
              return Flow::next;
            }};
  }

  Statement selection(const Scope& scope) {
    const Expression selector = anyExpression();
    const uint32_t count = 2 + random_.below(3);
    // One of the cases is the default instead, unless this is past the last.
    const uint32_t fallback = random_.below(count + 1);
    std::vector<Statement> cases;
    std::string glsl = fmt::format("switch ({} % 5u) {{\n", selector.glsl);
    for (uint32_t index = 0; index < count; ++index) {
      cases.push_back(block({scope.depth + 1, scope.loops, true}, random_.oneIn(2)));
      glsl += (index == fallback ? "default:\n" : fmt::format("case {}u:\n", index)) +
              cases.back().glsl;
    }
    return {glsl + "}\n", [=](Frame& frame) {
              const uint32_t value = selector.run(frame) % 5;
              for (uint32_t index = value < count ? value : fallback; index < count; ++index)
                if (const Flow flow = cases[index].run(frame); flow != Flow::next)
                  return flow == Flow::leaveLoop ? Flow::next : flow;
              return Flow::next;
            }};
  }

  Statement statement(const Scope& scope) {
    const bool mayNest = budget_ > 0 && scope.depth < 5;
    if (budget_ > 0) --budget_;
    const uint32_t kind = random_.below(mayNest ? 16 : 8);
    if (kind < 4) return assignment();
    if (kind == 4) return store();
    if (kind == 5 && !functions_.empty()) return functionCall();
    if (kind < 8) return record(anyExpression());
    if (kind == 8) return selection(scope);
    return kind < 12 && scope.loops < deepestLoop ? loop(scope) : branch(scope);
  }

  Random random_;
  uint32_t budget_ = 0;
  std::vector<Statement> functions_;
  std::string glsl_;
};

}  // namespace

RandomProgram generateProgram(uint64_t seed) {
  Generator generator{seed};
  generator.addFunction(4);
  generator.addFunction(8 + seed % 24);
  return generator.finish();
}

}  // namespace tandem::test
