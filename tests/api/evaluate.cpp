#include "tests/api/evaluate.hpp"

#include <fmt/core.h>

#include "tests/support/formats.hpp"

namespace tandem::test {

Picture evaluate(Context& context, Evaluation evaluation, const std::vector<Operands>& rows) {
  const Context::Scope scope{context};
  std::vector<VkClearColorValue> operands;
  for (const Operands& row : rows)
    for (const Color& operand : {row.a, row.b, row.c})
      operands.push_back(clearColor(evaluation.operandType, operand));
  Picture picture{{countOf(evaluation.expressions), countOf(rows), 1}};
  const Buffer results = makeBuffer(context, picture.texels.size() * sizeof(VkClearColorValue));

  const char* resultPrefix = glslPrefix(formatInfo(evaluation.resultType));
  std::string statements;
  for (size_t column = 0; column < evaluation.expressions.size(); ++column)
    statements += fmt::format("results[row][{}] = {}vec4({});\n", column, resultPrefix,
                              evaluation.expressions[column]);
  const std::string shader = fmt::format(
      R"({declarations}
      layout(local_size_x = 32) in;
      layout(binding = {binding}) readonly buffer Operands {{ {operand}vec4 operands[][3]; }};
      layout(binding = {binding} + 1) writeonly buffer Results {{ {result}vec4 results[][{columns}]; }};
      void main() {{
        uint row = gl_GlobalInvocationID.x;
        if (row >= operands.length()) return;
        {operand}vec4 a = operands[row][0], b = operands[row][1], c = operands[row][2];
        {statements}
      }})",
      fmt::arg("declarations", evaluation.declarations),
      fmt::arg("binding", evaluation.bindings.size()),
      fmt::arg("operand", glslPrefix(formatInfo(evaluation.operandType))),
      fmt::arg("result", resultPrefix), fmt::arg("columns", picture.width),
      fmt::arg("statements", statements));
  evaluation.bindings.push_back(storageBuffer(upload(context, operands)));
  evaluation.bindings.push_back(storageBuffer(results));
  dispatch(context, {shader, evaluation.bindings}, {(countOf(rows) + 31) / 32, 1, 1});

  for (size_t index = 0; index < picture.texels.size(); ++index)
    picture.texels[index] =
        decodeTexel(evaluation.resultType, results.mapped + index * sizeof(VkClearColorValue));
  return picture;
}

}  // namespace tandem::test
