// The arithmetic of GLSL, within the precision that Vulkan demands.
#include <algorithm>
#include <bit>
#include <cmath>

#include "tests/api/evaluate.hpp"
#include "tests/api/scene.hpp"
#include "tests/support/harness.hpp"

// A GLSL expression of a, b and c, beside the C++ for one channel of it.
#define TWIN(glsl, ...)                                                                           \
  glsl, []([[maybe_unused]] auto a, [[maybe_unused]] auto b, [[maybe_unused]] auto c) -> double { \
    const auto result = __VA_ARGS__;                                                              \
    return static_cast<double>(result);                                                           \
  }

namespace tandem::test {
namespace {

template <class T>
struct Case {
  const char* glsl;
  double (*twin)(T, T, T);
  Tolerance tolerance{};
};

template <class T>
void checkCases(Context& context, Evaluation evaluation, const std::vector<Case<T>>& cases,
                const std::function<double()>& randomOperand) {
  std::vector<Operands> rows(250);
  for (Operands& row : rows)
    for (Color* operand : {&row.a, &row.b, &row.c}) std::ranges::generate(*operand, randomOperand);
  for (const Case<T>& one : cases) evaluation.expressions.emplace_back(one.glsl);
  const Picture results = evaluate(context, evaluation, rows);

  for (size_t column = 0; column < cases.size(); ++column) {
    std::vector<double> actual;
    std::vector<double> expected;
    for (size_t index = 0; index < rows.size() * 4; ++index) {
      const auto& [a, b, c] = rows[index / 4];
      const size_t channel = index % 4;
      actual.push_back(results.texels[index / 4 * cases.size() + column][channel]);
      expected.push_back(cases[column].twin(static_cast<T>(a[channel]), static_cast<T>(b[channel]),
                                            static_cast<T>(c[channel])));
    }
    CAPTURE(cases[column].glsl);
    CHECK(differences(actual, expected, cases[column].tolerance) == "");
  }
}

constexpr Tolerance ulps(double count) { return {0, count * 0x1p-23}; }

double smoothStep(double share) {
  const double t = std::clamp(share, 0.0, 1.0);
  return t * t * (3 - 2 * t);
}

TEST_CASE("elementary functions are as precise as required", "[shader]") {
  Context context;
  Random random{1};
  checkCases<double>(context, {},
                     {{TWIN("a + b", a + b), ulps(0.5)},
                      {TWIN("a * b", a * b), ulps(0.5)},
                      {TWIN("a / b", a / b), ulps(2.5)},
                      {TWIN("fma(a, b, c)", a * b + c), {1e-6, 2e-7}},
                      {TWIN("sqrt(abs(a))", std::sqrt(std::abs(a))), ulps(4.5)},
                      {TWIN("inversesqrt(abs(a))", 1 / std::sqrt(std::abs(a))), ulps(2)},
                      {TWIN("exp(a)", std::exp(a)), ulps(3 + 2 * 3.2)},
                      {TWIN("exp2(a * 32)", std::exp2(a * 32)), ulps(3 + 2 * 100)},
                      {TWIN("exp2(a)", std::exp2(a)), ulps(3 + 2 * 3.2)},
                      {TWIN("log(abs(a))", std::log(std::abs(a))), {0x1p-21, 3 * 0x1p-23}},
                      {TWIN("log2(abs(a) * 1073741824)", std::log2(std::abs(a)) + 30), ulps(3)},
                      {TWIN("pow(abs(a), b)", std::pow(std::abs(a), b)), ulps(150)},
                      {TWIN("sin(a)", std::sin(a)), {0x1p-11}},
                      {TWIN("cos(a)", std::cos(a)), {0x1p-11}},
                      {TWIN("sin(a * 64)", std::sin(a * 64)), {0x1p-11}},
                      {TWIN("tan(a / 4)", std::tan(a / 4)), {0x1p-9}},
                      {TWIN("asin(a / 4)", std::asin(a / 4)), {1e-6, 4096 * 0x1p-23}},
                      {TWIN("acos(a / 4)", std::acos(a / 4)), ulps(4096)},
                      {TWIN("atan(a * 8)", std::atan(a * 8)), ulps(4096)},
                      {TWIN("atan(a, b)", std::atan2(a, b)), ulps(4096)},
                      {TWIN("sinh(a)", std::sinh(a)), {2e-6, 2e-6}},
                      {TWIN("cosh(a)", std::cosh(a)), ulps(16)},
                      {TWIN("tanh(a * 4)", std::tanh(a * 4)), {1e-5}},
                      {TWIN("asinh(a)", std::asinh(a)), {1e-5}},
                      {TWIN("acosh(abs(a) + 1.5)", std::acosh(std::abs(a) + 1.5)), {1e-5}},
                      {TWIN("atanh(a / 4)", std::atanh(a / 4)), {1e-5}},
                      {TWIN("degrees(a) + radians(b)", a * 180 / M_PI + b * M_PI / 180), {1e-4}},
                      {TWIN("mix(a, b, c)", std::lerp(a, b, c)), {1e-5}},
                      {TWIN("smoothstep(b, b + 2, a)", smoothStep((a - b) / 2)), {1e-5}}},
                     [&] { return random.real(-3.14F, 3.14F); });
}

TEST_CASE("rounding, comparison and conversion of floats are exact", "[shader]") {
  Context context;
  Random random{2};
  checkCases<float>(
      context, {R"(vec4 wholePart(vec4 x) { vec4 whole; modf(x, whole); return whole; }
          vec4 exponent(vec4 x) { ivec4 e; frexp(x, e); return e; }
          vec4 significand(vec4 x) { ivec4 e; return frexp(x, e); })"},
      {{TWIN("floor(a)", std::floor(a))},
       {TWIN("ceil(a)", std::ceil(a))},
       {TWIN("trunc(a)", std::trunc(a))},
       {TWIN("roundEven(a)", std::nearbyint(a))},
       {TWIN("fract(a)", a - std::floor(a))},
       {TWIN("mod(a, 4)", a - 4 * std::floor(a / 4))},
       {TWIN("mod(a, -0.5)", a + 0.5 * std::floor(a / -0.5))},
       {TWIN("sign(a) * abs(b)", (a == 0 ? 0 : std::copysign(1, a)) * std::abs(b))},
       {TWIN("clamp(a, min(b, c), max(b, c))", std::clamp(a, std::min(b, c), std::max(b, c)))},
       {TWIN("step(a, b)", b >= a)},
       {TWIN("mix(a, b, lessThanEqual(a, c))", a <= c ? b : a)},
       {TWIN("notEqual(a, b)", a != b)},
       {TWIN("ivec4(a)", static_cast<int32_t>(a))},
       {TWIN("uvec4(abs(a) * 2)", static_cast<uint32_t>(std::abs(a) * 2))},
       {TWIN("wholePart(a)", std::trunc(a))},
       {TWIN("exponent(a)", a == 0 ? 0 : std::ilogb(a) + 1)},
       {TWIN("significand(a)", a == 0 ? 0 : std::scalbn(a, -std::ilogb(a) - 1))},
       {TWIN("ldexp(a, ivec4(mod(b, 16)) - 8)",
             std::ldexp(a, static_cast<int>(b - 16 * std::floor(b / 16)) - 8))},
       {TWIN("isinf(a * 1e32)", std::isinf(a * 1e32F))},
       {TWIN("isnan(uintBitsToFloat(floatBitsToUint(a) | 0x7F800000))",
             (std::bit_cast<uint32_t>(a) & 0x7FFFFF) != 0)}},
      [&] {
        return random.oneIn(8) ? random.pick({8388609.F, -8388607.5F, 2.1e9F})
                               : random.between(-20, 20) / 4.0;
      });
}

uint32_t reversed(uint32_t word) {
  uint32_t result = 0;
  for (int bit = 0; bit < 32; ++bit) result = result << 1 | (word >> bit & 1);
  return result;
}

uint64_t wide(uint32_t high, uint32_t low) { return uint64_t{high} << 32 | low; }
uint32_t fold(uint64_t value) { return static_cast<uint32_t>(value ^ value >> 32); }

uint32_t randomWord(Random& random) {
  return random.oneIn(4) ? random.pick({0U, 1U, ~0U, 1U << 31, ~0U >> 1})
                         : random.word() >> random.pick({0, 0, 13, 28});
}

TEST_CASE("unsigned arithmetic is exact in 32 and 64 bits", "[shader]") {
  Context context;
  Random random{3};
  checkCases<uint32_t>(
      context,
      {.declarations = R"(#extension GL_ARB_gpu_shader_int64 : require
         uvec4 carry(uvec4 a, uvec4 b) { uvec4 c; uaddCarry(a, b, c); return c; }
         uvec4 borrow(uvec4 a, uvec4 b) { uvec4 c; usubBorrow(a, b, c); return c; }
         uvec4 high(uvec4 a, uvec4 b) { uvec4 h, l; umulExtended(a, b, h, l); return h; }
         uvec4 insert(uvec4 a, uvec4 b, uvec4 c) {
           for (int i = 0; i < 4; ++i) a[i] = bitfieldInsert(a[i], b[i], int(c[i] % 8), 24);
           return a;
         }
         u64vec4 wide(uvec4 high, uvec4 low) { return u64vec4(high) << 32 | u64vec4(low); }
         uvec4 fold(u64vec4 value) { return uvec4(value ^ value >> 32); })",
       .operandType = unsignedValues,
       .resultType = unsignedValues},
      {{TWIN("a * b - c", a * b - c)},
       {TWIN("a / max(b, 1)", a / std::max(b, 1U))},
       {TWIN("a % max(b, 1)", a % std::max(b, 1U))},
       {TWIN("a / 7 + b % 10", a / 7 + b % 10)},
       {TWIN("a << b % 32 | ~a >> c % 32", a << b % 32 | ~a >> c % 32)},
       {TWIN("greaterThan(a, b)", a > b)},
       {TWIN("clamp(a, min(b, c), max(b, c))", std::clamp(a, std::min(b, c), std::max(b, c)))},
       {TWIN("bitCount(a)", std::popcount(a))},
       {TWIN("bitfieldReverse(a)", reversed(a))},
       {TWIN("findLSB(a) + 1", a == 0 ? 0 : std::countr_zero(a) + 1)},
       {TWIN("findMSB(a) + 1", std::bit_width(a))},
       {TWIN("bitfieldExtract(a, 5, 9) + bitfieldExtract(b, 0, 32) + bitfieldExtract(c, 32, 0)",
             (a >> 5 & 511) + b)},
       {TWIN("insert(a, b, c)", (a & ~(0xFFFFFFU << c % 8)) | (b & 0xFFFFFF) << c % 8)},
       {TWIN("carry(a, b) + 2 * borrow(a, b)", (a + b < a) + 2 * (a < b))},
       {TWIN("high(a, b)", uint64_t{a} * b >> 32)},
       {TWIN("floatBitsToUint(vec4(a))", std::bit_cast<uint32_t>(static_cast<float>(a)))},
       {TWIN("fold(wide(a, b) * wide(b, c) + wide(c, a))",
             fold(wide(a, b) * wide(b, c) + wide(c, a)))},
       {TWIN("fold(wide(a, b) / wide(c % 4, c | 1))", fold(wide(a, b) / wide(c % 4, c | 1)))},
       {TWIN("fold(u64vec4(i64vec4(wide(a, b)) >> c % 64))",
             fold(static_cast<int64_t>(wide(a, b)) >> c % 64))},
       {TWIN("lessThan(wide(a % 2, b), wide(c % 2, a))", wide(a % 2, b) < wide(c % 2, a))}},
      [&] { return randomWord(random); });
}

TEST_CASE("signed arithmetic is exact", "[shader]") {
  Context context;
  Random random{4};
  checkCases<int32_t>(
      context,
      {.declarations =
           "ivec4 high(ivec4 a, ivec4 b) { ivec4 h, l; imulExtended(a, b, h, l); return h; }",
       .operandType = signedValues,
       .resultType = signedValues},
      {{TWIN("(a >> 1) / (b | 1)", (a >> 1) / (b | 1))},
       {TWIN("a / 8 + b / -3", a / 8 + b / -3)},
       {TWIN("(a & 0xFFFF) % (b & 255 | 1)", (a & 0xFFFF) % ((b & 255) | 1))},
       {TWIN("a >> (b & 31)", a >> (b & 31))},
       {TWIN("abs(a | 1) * sign(b)", std::abs(a | 1) * ((b > 0) - (b < 0)))},
       {TWIN("-(a | 1)", -(a | 1))},
       {TWIN("lessThan(a, b)", a < b)},
       {TWIN("max(min(a, b), c)", std::max(std::min(a, b), c))},
       {TWIN("findMSB(a) + 1", std::bit_width(static_cast<uint32_t>(a < 0 ? ~a : a)))},
       {TWIN("bitfieldExtract(a, 3, 7)", a << 22 >> 25)},
       {TWIN("high(a, b)", int64_t{a} * b >> 32)},
       {TWIN("floatBitsToInt(vec4(a))", std::bit_cast<int32_t>(static_cast<float>(a)))}},
      [&] { return static_cast<int32_t>(randomWord(random)); });
}

double dot3(const Color& a, const Color& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

Color combine(double x, const Color& a, double y = 0, const Color& b = {}) {
  return {x * a[0] + y * b[0], x * a[1] + y * b[1], x * a[2] + y * b[2], 0};
}

Color cross(const Color& a, const Color& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0], 0};
}

TEST_CASE("vector, matrix and packing functions follow their definitions", "[shader]") {
  Context context;
  Random random{5};
  std::vector<Operands> rows(100);
  for (Operands& row : rows)
    row = {randomColor(random, -1.2F, 1.2F), randomColor(random, -1, 1),
           randomColor(random, -1, 1)};
  const Picture results = evaluate(
      context,
      {.declarations = "#define M mat3(a.xyz, b.xyz, c.xyz)",
       .expressions = {"dot(a.xyz, b.xyz), length(a.xyz), distance(a.xyz, b.xyz), determinant(M)",
                       "cross(a.xyz, b.xyz), 0", "normalize(a.xyz), 0", "reflect(a.xyz, b.xyz), 0",
                       "refract(a.xyz, b.xyz, 0.5), 0", "faceforward(a.xyz, b.xyz, c.xyz), 0",
                       "mat2x3(M) * c.xy, 0", "c.xyz * M, 0", "(transpose(M) * M)[2], 0",
                       "outerProduct(a.xyz, b.xy)[1], 0",
                       "inverse(mat4(a, b, c, a.wzyx) + mat4(5)) * (c + vec4(0, 0, 5, 0))",
                       "inverse(M + mat3(4)) * (b.xyz + vec3(0, 4, 0)), 0",
                       "inverse(mat2(a) + mat2(3)) * (a.xy + vec2(3, 0)), determinant(mat4(M)), 0",
                       "unpackUnorm4x8(packUnorm4x8(a))", "unpackSnorm4x8(packSnorm4x8(a))",
                       "unpackUnorm2x16(packUnorm2x16(a.xy)), unpackUnorm2x16(packUnorm2x16(a.zw))",
                       "unpackSnorm2x16(packSnorm2x16(a.xy)), unpackSnorm2x16(packSnorm2x16(a.zw))",
                       "unpackHalf2x16(0xC0003400 + uint(a.x > 9)), 0, 0",
                       "packHalf2x16(vec2(a.x > 9, 0) + vec2(1.5, 0)), 0, 0, 0"}},
      rows);
  const auto expected = [&](size_t column, size_t row) {
    const auto& [a, b, c] = rows[row];
    const Color difference = combine(1, a, -1, b);
    const double determinant = dot3(cross(a, b), c);
    const double k = 1 - 0.25 * (1 - dot3(a, b) * dot3(a, b));
    const Color products{dot3(a, c), dot3(b, c), dot3(c, c)};
    return std::vector<Color>{
        {dot3(a, b), std::sqrt(dot3(a, a)), std::sqrt(dot3(difference, difference)), determinant},
        cross(a, b),
        combine(1 / std::sqrt(dot3(a, a)), a),
        combine(1, a, -2 * dot3(a, b), b),
        combine(0.5, a, -0.5 * dot3(a, b) - std::sqrt(k), b),
        combine(dot3(b, c) < 0 ? 1 : -1, a),
        combine(c[0], a, c[1], b),
        products,
        products,
        combine(b[1], a),
        {0, 0, 1, 0},
        {0, 1, 0, 0},
        {1, 0, determinant, 0},
        roundTo(VK_FORMAT_R8G8B8A8_UNORM, a),
        roundTo(VK_FORMAT_R8G8B8A8_SNORM, a),
        roundTo(VK_FORMAT_R16G16B16A16_UNORM, a),
        roundTo(VK_FORMAT_R16G16B16A16_SNORM, a),
        {0.25, -2, 0, 0},
        {0x3E00, 0, 0, 0}}[column];
  };
  CHECK(differences(results, expected, {4e-5}) == "");
}

}  // namespace
}  // namespace tandem::test
