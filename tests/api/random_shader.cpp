#include "tests/api/random_shader.hpp"

#include <fmt/core.h>

#include <string_view>

#include "tests/support/random.hpp"

namespace tandem::test {
namespace {

constexpr const char* declarations = R"(
layout(push_constant) uniform Push { uint few; };
layout(binding = 0) readonly buffer Input { uint words[256]; };
layout(binding = 2) uniform sampler2D plain;
layout(binding = 3) uniform sampler2D mipmapped;
uint id;
float f0, f1, f2, f3, f4, f5, table[8];
uint u0, u1, u2, u3, u4, u5;
float unit(uint word) { return float(word & 1023u) / 1024; }
void start(uint invocation) {
  id = invocation;
  u0 = id; u1 = words[id & 255u]; u2 = few; u3 = id * 3u + 1u; u4 = words[few]; u5 = id >> 3;
  f0 = unit(u1); f1 = unit(u4); f2 = unit(id); f3 = 0.5; f4 = unit(u1 >> 10); f5 = unit(few);
  for (int i = 0; i < 8; ++i) table[i] = unit(u1 >> i);
}
uvec4 digest() {
  uvec3 bits = floatBitsToUint(vec3(f0, f1, f2)) * 31u + floatBitsToUint(vec3(f3, f4, f5));
  return uvec4(bits, u0 ^ u1 * 3u ^ u2 * 5u ^ u3 * 7u ^ u4 * 11u ^ u5 * 13u);
}
)";
constexpr const char* outputs =
    "layout(binding = 1) buffer Output { uint total; uvec4 results[][2]; };\n";

class Generator {
 public:
  Generator(VkShaderStageFlagBits stage, uint64_t seed)
      : random_{seed},
        stage_{stage},
        usesBarriers_{stage == VK_SHADER_STAGE_COMPUTE_BIT && random_.oneIn(3)},
        usesSamplers_{random_.oneIn(2)},
        writesMemory_{stage == VK_SHADER_STAGE_COMPUTE_BIT || random_.oneIn(2)} {}

  std::string shader() {
    const std::string body = block({.converged = true}, 2 + random_.below(6));
    return std::string{declarations} + (writesMemory_ ? outputs : "") +
           (usesBarriers_ ? "shared float exchange[111];\n" : "") + "void run() {\n" + body +
           "}\n" + entryPoint();
  }

 private:
  struct Place {
    uint32_t depth = 0;
    bool inLoop = false;
    /// All invocations of a workgroup, or of a quad, get here together.
    bool converged = false;
    /// A `break` or a `continue` here would not part invocations that must meet again.
    bool mayLeaveLoop = false;
  };

  const char* entryPoint() const {
    if (stage_ == VK_SHADER_STAGE_COMPUTE_BIT)
      return R"(layout(local_size_x = 111) in;
        void main() { start(gl_GlobalInvocationID.x); run(); results[id][0] = digest(); })";
    if (stage_ == VK_SHADER_STAGE_VERTEX_BIT)
      return R"(layout(location = 0) flat out uvec4 result;
        void main() {
          start(gl_VertexIndex); run(); result = digest(); gl_PointSize = 1;
          gl_Position = vec4((vec2(id % 37u, id / 37u) + 0.5) / vec2(18.5, 4.5) - 1, 0.5, 1);
        })";
    return R"(layout(location = 0) out uvec4 result;
      void main() { start(uint(gl_FragCoord.y) * 37u + uint(gl_FragCoord.x)); run(); result = digest(); })";
  }

  /// Fills in a pattern: F, U and C stand for a float, an integer and a condition, each of at most
  /// `depth` operations; $ for the number of a variable; # for a digit; and @ for the letter F.
  std::string expand(std::string_view pattern, uint32_t depth = 2) {
    std::string text;
    for (const char letter : pattern) {
      switch (letter) {
        case 'F': text += real(depth); break;
        case 'U': text += integer(depth); break;
        case 'C': text += condition(); break;
        case '$': text += std::to_string(random_.below(6)); break;
        case '#': text += std::to_string(random_.between(1, 9)); break;
        default: text += letter == '@' ? 'F' : letter;
      }
    }
    return text;
  }

  /// Every value is finite and small, since the bits of a NaN are not defined.
  std::string real(uint32_t depth) {
    if (depth == 0) return expand(random_.pick({"f$", "f$", "f$", "0.##", "unit(u$)"}), 0);
    return expand(
        random_.pick({"fract(F * #.# + F)", "sin(F * #)", "cos(F + F)", "(F - F)", "(F * F)",
                      "fma(F, F, F)", "min(F, F)", "max(F, F)", "mix(F, F, 0.#)", "sqrt(abs(F))",
                      "(F / (abs(F) + 1))", "exp2(-abs(F))", "log2(abs(F) + 1)", "floor(F * #) / 9",
                      "unit(U)", "table[U & 7u]", "(C ? F : F)", "f$",
                      "unpackHalf2x16(packHalf2x16(vec2(F, 0))).x"}),
        depth - 1);
  }

  std::string integer(uint32_t depth) {
    if (depth == 0) return expand(random_.pick({"u$", "u$", "u$", "##u", "id", "few"}), 0);
    return expand(
        random_.pick({"(U + U)", "(U - U)", "(U * U)", "(U ^ U)", "(U & U)", "(U | U)", "(U << #)",
                      "(U >> (U & 31u))", "uint(int(U) >> #)", "(U / (U | 1u))", "(U % #u)",
                      "min(U, U)", "uint(findMSB(U))", "uint(abs(F) * 99)", "words[U & 255u]",
                      "words[(id + #u) & 255u]", "(C ? U : U)", "u$"}),
        depth - 1);
  }

  std::string condition() {
    if (random_.oneIn(4)) return uniformCondition();
    return expand(random_.pick({"(F < F)", "(F > 0.#)", "(U % 3u == 0u)", "((U & #u) != 0u)",
                                "(id < ##u)", "(U < U && F >= F)"}),
                  0);
  }

  std::string uniformCondition() {
    return expand(random_.pick({"(few < #u / 2u)", "(words[#] % 2u == 0u)"}));
  }

  /// A variable stays below 2, and well above the denormals or exactly 0.
  std::string assignment() {
    return expand(random_.pick({"f$ = fract(F + 2);\n", "f$ = fract(f$ * 1.7 + 0.3);\n",
                                "u$ = U;\n", "f$ = (clamp(F, -1, 1) + 3) - 3;\n", "u$ += U;\n"}));
  }

  std::string sampling(const Place& place) {
    if (stage_ == VK_SHADER_STAGE_FRAGMENT_BIT && place.converged && !hasLeft_ && place.depth == 0)
      return expand(random_.pick({"f$ = texture(mipmapped, vec2(F, F)).g;\n",
                                  "f$ = texture(plain, vec2(F, F)).a;\n",
                                  "f$ = fract(d@dx(F) + d@dy(F) + 2);\n"}),
                    1);
    return expand(
        random_.pick({"f$ = textureLod(plain, vec2(F, F), 0).r;\n",
                      "f$ = dot(textureLod(mipmapped, vec2(F, F), F * #), vec4(0.25));\n",
                      "f$ = textureGrad(mipmapped, vec2(F, F), vec2(F, 0), vec2(0, F)).b;\n",
                      "f$ = texel@etch(plain, ivec2(U & 15u, U & 7u), 0).g;\n",
                      "f$ = textureGather(plain, vec2(F, F), 1).z;\n"}),
        1);
  }

  std::string block(const Place& place, uint32_t statements) {
    std::string text;
    for (uint32_t index = 0; index < statements; ++index) text += statement(place);
    return text;
  }

  std::string nested(Place place, bool converged) {
    ++place.depth;
    place.converged = place.converged && converged;
    return block(place, 1 + random_.below(3));
  }

  /// Its counter ends it, at a test that may stand anywhere in the body.
  std::string loop(Place place) {
    const bool uniform = random_.oneIn(2);
    const std::string counter = fmt::format("i{}", loops_++);
    const std::string bound = uniform ? expand(random_.pick({"few", "#u / 2u", "(words[#] & 3u)"}))
                                      : expand("(U & 3u)", 1);
    const bool converged = uniform && usesBarriers_ && random_.oneIn(2);
    place.inLoop = true;
    place.mayLeaveLoop = !converged;
    const std::string first = nested(place, converged);
    const std::string second = nested(place, converged) + expand("u$ += ") + counter + ";\n";
    return fmt::format(
        fmt::runtime(random_.pick(
            {"for (uint {0} = 0; {0} < {1}; ++{0}) {{\n{2}{3}}}\n",
             "for (uint {0} = 0; {0} < 9; ++{0}) {{\n{2}if ({0} >= {1}) break;\n{3}}}\n",
             "{{ uint {0} = 0; do {{\n{2}{3}}} while (++{0} < {1}); }}\n"})),
        counter, bound, first, second);
  }

  /// Its only exit lies in the middle.
  std::string endlessLoop(Place place) {
    const std::string counter = fmt::format("i{}", loops_++);
    const std::string bound = random_.oneIn(2) ? "few" : expand("(U & 3u)", 0);
    place.inLoop = false;
    const std::string first = nested(place, false);
    return fmt::format("for (uint {0} = 0;; ++{0}) {{\n{2}if ({0} >= {1}) break;\n{3}}}\n", counter,
                       bound, first, nested(place, false));
  }

  std::string selection(const Place& place) {
    const bool uniform = random_.oneIn(3);
    std::string text = "if " + (uniform ? uniformCondition() : condition());
    text += " {\n" + nested(place, uniform);
    if (random_.oneIn(2)) text += "} else {\n" + nested(place, uniform);
    return text + "}\n";
  }

  std::string switchStatement(const Place& place) {
    std::string text = expand(random_.oneIn(3) ? "switch (few) {\n" : "switch (U & 7u) {\n", 1);
    for (uint32_t label = random_.below(2); label < 6; label += 1 + random_.below(3)) {
      text += fmt::format("case {}:\n{}", label, nested(place, false));
      if (!random_.oneIn(3)) text += "break;\n";
    }
    return text + "default:\n" + assignment() + "}\n";
  }

  std::string jump(const Place& place) {
    if (place.inLoop && place.mayLeaveLoop && !random_.oneIn(4))
      return expand(random_.oneIn(2) ? "if C break;\n" : "if C continue;\n");
    if (usesBarriers_) return assignment();
    hasLeft_ = true;
    const bool discards = stage_ == VK_SHADER_STAGE_FRAGMENT_BIT && random_.oneIn(2);
    return expand(discards ? "if (C && id % 3u == 0u) discard;\n"
                           : "if (C && id % 2u == 0u) return;\n");
  }

  std::string statement(const Place& place) {
    const bool nests = place.depth < 3 && statements_++ < 40;
    switch (random_.below(12)) {
      case 0:
      case 1: return nests ? selection(place) : assignment();
      case 2: return nests ? loop(place) : assignment();
      case 3: return nests ? endlessLoop(place) : assignment();
      case 4: return nests ? switchStatement(place) : assignment();
      case 5: return jump(place);
      case 6: return usesSamplers_ ? sampling(place) : expand("table[U & 7u] = f$;\n", 1);
      case 7:
        if (!writesMemory_) return assignment();
        return expand(random_.oneIn(2) ? "results[id][1] += digest();\n"
                                       : "atomicAdd(total, U);\n");
      case 8:
        if (!usesBarriers_ || !place.converged) return assignment();
        return expand("exchange[id % 111u] = f$; barrier(); f$ = exchange[U % 111u]; barrier();\n",
                      1);
      case 9:
      case 10: return place.depth == 0 || random_.oneIn(8) ? straightStretch() : assignment();
      default: return assignment();
    }
  }

  /// Long enough for the optimiser to cut it.
  std::string straightStretch() {
    std::string text;
    for (uint32_t count = 10 + random_.below(60); count > 0; --count) text += assignment();
    return text;
  }

  Random random_;
  VkShaderStageFlagBits stage_;
  bool usesBarriers_;
  bool usesSamplers_;
  bool writesMemory_;
  /// Some invocations may have returned, after which derivatives are not defined.
  bool hasLeft_ = false;
  uint32_t loops_ = 0;
  uint32_t statements_ = 0;
};

}  // namespace

std::string generateShader(VkShaderStageFlagBits stage, uint64_t seed) {
  return Generator{stage, seed}.shader();
}

}  // namespace tandem::test
