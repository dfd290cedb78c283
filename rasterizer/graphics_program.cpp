#include "rasterizer/graphics_program.hpp"

#include "base/bits.hpp"
#include "base/format.hpp"

namespace tandem::raster {
namespace {

jit::StencilOps stencilOps(const VkStencilOpState& state) {
  jit::StencilOps ops{.compare = static_cast<uint8_t>(state.compareOp)};
  if ((state.writeMask & 0xFF) == 0) return ops;
  ops.onFail = static_cast<uint8_t>(state.failOp);
  ops.onDepthFail = static_cast<uint8_t>(state.depthFailOp);
  ops.onPass = static_cast<uint8_t>(state.passOp);
  return ops;
}

/// Leaves out what has no effect, so that states which behave alike share their code.
jit::DepthStencilTests testsOf(const RasterState& state, const PassDescription& pass) {
  jit::DepthStencilTests tests;
  if (pass.depth.surface && (state.depthTest || state.depthBoundsTest)) {
    tests.depthFormat = pass.depth.surface.format;
    tests.depthCompare = state.depthTest ? state.depthCompare : VK_COMPARE_OP_ALWAYS;
    tests.depthWrite = state.depthTest && state.depthWrite;
    tests.boundsTest = state.depthBoundsTest;
  }
  if (pass.stencil.surface && state.stencilTest) {
    tests.stencilTest = true;
    tests.stencil = {stencilOps(state.front), stencilOps(state.back)};
  }
  return tests;
}

bool writesAnything(const jit::DepthStencilTests& tests) {
  return tests.depthWrite || std::ranges::any_of(tests.stencil, [](const jit::StencilOps& ops) {
           return ops != jit::StencilOps{.compare = ops.compare};
         });
}

bool replacesTexel(const jit::ColorOutput& color) {
  const FormatInfo& format = formatInfo(color.format);
  for (uint32_t channel = 0; channel < format.channels.size(); ++channel)
    if (format.channels[channel].bits != 0 && (color.blend.colorWriteMask >> channel & 1) == 0)
      return false;
  return color.blend.blendEnable == VK_FALSE;
}

}  // namespace

std::shared_ptr<const GraphicsProgram> makeGraphicsProgram(const jit::Target& target,
                                                           GraphicsDescription description) {
  return std::make_shared<const GraphicsProgram>(target, std::move(description));
}

GraphicsProgram::GraphicsProgram(jit::Target target, GraphicsDescription description)
    : target_{std::move(target)}, description_{std::move(description)} {
  if (description_.fragment) fragmentTraits_ = description_.fragment->traits;
}

const DrawVariant& GraphicsProgram::variant(const Draw& draw, const PassDescription& pass) const {
  ImageStates images;
  appendImageStates(images, *description_.vertex, *draw.bindings);
  if (description_.fragment) appendImageStates(images, *description_.fragment, *draw.bindings);
  const Key key = keyOf(draw, pass);
  return variants_.find(key, images, [&](auto chosen) { return compile(key, chosen); });
}

// The tile is laid out for the pass's attachments, so where the pipeline disagrees they decide.
GraphicsProgram::Key GraphicsProgram::keyOf(const Draw& draw, const PassDescription& pass) const {
  const RasterState& state = *draw.state;
  if (state.rasterizerDiscard) return {.discardsAll = true};
  Key key{.tests = testsOf(state, pass),
          .samples = description_.output.samples,
          .drawsPoints = state.topology == VK_PRIMITIVE_TOPOLOGY_POINT_LIST ||
                         state.polygonMode == VK_POLYGON_MODE_POINT,
          .countsSamples = draw.samplesPassed != nullptr};
  const auto limitSamples = [&](const Surface& surface) {
    if (surface) key.samples = std::min(key.samples, surface.samples);
  };
  for (size_t index = 0; index < pass.colors.size(); ++index) {
    const Surface& surface = pass.colors[index].surface;
    if (surface) key.colorFormats[index] = surface.format;
    limitSamples(surface);
  }
  limitSamples(pass.depth.surface);
  limitSamples(pass.stencil.surface);
  return key;
}

jit::VaryingLayout GraphicsProgram::varyingsFor(const Key& key) const {
  if (key.discardsAll) return {};
  const jit::ir::Traits& vertex = description_.vertex->traits;
  uint64_t locations = fragmentTraits_.inputLocations;
  locations |= lowBits(divideRoundingUp(vertex.clipDistances, 4)) << jit::ir::clipLocation;
  if (fragmentTraits_.interpolatesLinearly || (key.drawsPoints && vertex.writesPointSize))
    locations |= uint64_t{1} << jit::VaryingLayout::extrasLocation;
  return {locations};
}

DrawVariant GraphicsProgram::compile(const Key& key,
                                     std::span<const jit::ImageState> images) const {
  const size_t vertexImages =
      std::min(images.size(), description_.vertex->traits.imageDescriptors.size());
  DrawVariant made{.varyings = varyingsFor(key), .samples = key.samples};
  made.vertex = jit::vertexRoutine(target_, {description_.vertex.get(), images.first(vertexImages)},
                                   description_.input, made.varyings);
  for (const jit::VertexAttribute& attribute : description_.input)
    made.vertexBindings = std::max(made.vertexBindings, attribute.binding + 1);
  if (key.discardsAll) return made;

  const jit::ir::Traits& shader = fragmentTraits_;
  jit::FragmentState late{.output = description_.output, .countsSamples = key.countsSamples};
  late.output.samples = key.samples;
  bool writesColor = false;
  bool replacesAll = late.output.logicOpEnable == VK_FALSE;
  for (size_t index = 0; index < key.colorFormats.size(); ++index) {
    jit::ColorOutput& color = late.output.colors[index];
    const bool written = color.format != VK_FORMAT_UNDEFINED && color.blend.colorWriteMask != 0 &&
                         key.colorFormats[index] != VK_FORMAT_UNDEFINED &&
                         shader.colorComponents[index] != 0;
    color = written ? jit::ColorOutput{key.colorFormats[index], color.blend} : jit::ColorOutput{};
    writesColor |= written;
    replacesAll &=
        key.colorFormats[index] == VK_FORMAT_UNDEFINED || (written && replacesTexel(color));
  }

  // The tests move ahead of the shader wherever nothing could show the difference.
  const bool dropsSamples =
      shader.discards || shader.writesSampleMask || late.output.alphaToCoverage != VK_FALSE;
  const bool mustRun = shader.writesMemory || shader.writesDepth;
  made.testsLate = key.tests != jit::DepthStencilTests{} && !shader.earlyTests &&
                   (mustRun || (dropsSamples && writesAnything(key.tests)));
  jit::CoverageState early{
      .tests = key.tests,
      .samples = key.samples,
      .sampleMask = description_.output.sampleMask & static_cast<uint32_t>(lowBits(key.samples)),
      .listsQuads = writesColor || made.testsLate || shader.writesMemory || key.countsSamples};
  if (made.testsLate) {
    late.tests = key.tests;
    // What fails the depth test now would fail it later too, unless the depth can move both ways.
    const bool canReject = !mustRun && !key.tests.stencilTest && !key.tests.boundsTest &&
                           key.tests.depthCompare != VK_COMPARE_OP_NOT_EQUAL;
    early.tests = canReject ? key.tests : jit::DepthStencilTests{};
    early.tests.depthWrite = false;
  }
  made.opaque = replacesAll && !dropsSamples && !made.testsLate;
  made.skippable = !shader.writesMemory && !key.countsSamples && !made.testsLate;

  made.setup = jit::primitiveSetupRoutine(target_);
  made.coverage = jit::coverageRoutine(target_, early);
  if (early.listsQuads != VK_FALSE)
    made.fragment = jit::fragmentRoutine(
        target_, {description_.fragment.get(), images.subspan(vertexImages)}, late, made.varyings);
  return made;
}

}  // namespace tandem::raster
