#include "rasterizer/state/graphics_program.hpp"

#include "base/bits.hpp"
#include "base/format.hpp"
#include "rasterizer/tiles/tiles.hpp"

namespace tandem::raster {
namespace {

using jit::StageIoLayout;

jit::StencilOps stencilOps(const VkStencilOpState& state) {
  jit::StencilOps ops{.compare = static_cast<uint8_t>(state.compareOp)};
  if ((state.writeMask & 0xFF) == 0) return ops;
  ops.onFail = static_cast<uint8_t>(state.failOp);
  ops.onDepthFail = static_cast<uint8_t>(state.depthFailOp);
  ops.onPass = static_cast<uint8_t>(state.passOp);
  return ops;
}

/// Leaves out what has no effect, so that states which behave alike share their code.
jit::DepthStencilTests testsOf(const FragmentShaderState& state, const PassDescription& pass) {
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

bool writesStencil(const jit::DepthStencilTests& tests) {
  return std::ranges::any_of(tests.stencil, [](const jit::StencilOps& ops) {
    return ops != jit::StencilOps{.compare = ops.compare};
  });
}

bool writesAnything(const jit::DepthStencilTests& tests) {
  return tests.depthWrite || writesStencil(tests);
}

void noteAttachments(const jit::FragmentOutput& output, const jit::DepthStencilTests& tests,
                     DrawVariant& made) {
  const auto note = [&](uint32_t number, bool reads, bool writes) {
    made.attachmentsRead |= (reads ? 1U : 0U) << number;
    made.attachmentsWritten |= (writes ? 1U : 0U) << number;
  };
  for (uint32_t number = 0; number < output.colors.size(); ++number) {
    const auto& [format, blend] = output.colors[number];
    const bool keepsSome = blend.dstColorBlendFactor != VK_BLEND_FACTOR_ZERO ||
                           blend.dstAlphaBlendFactor != VK_BLEND_FACTOR_ZERO;
    note(number, blend.blendEnable != VK_FALSE && keepsSome, format != VK_FORMAT_UNDEFINED);
  }
  const auto compares = [](uint8_t op) {
    return op != VK_COMPARE_OP_ALWAYS && op != VK_COMPARE_OP_NEVER;
  };
  note(depthAttachment, compares(tests.depthCompare) || tests.boundsTest, tests.depthWrite);
  const auto readsStencil = [&](const jit::StencilOps& ops) {
    const bool ignoresOld = ops.onPass == VK_STENCIL_OP_KEEP || ops.onPass == VK_STENCIL_OP_ZERO ||
                            ops.onPass == VK_STENCIL_OP_REPLACE;
    return compares(ops.compare) || !ignoresOld;
  };
  note(stencilAttachment, std::ranges::any_of(tests.stencil, readsStencil), writesStencil(tests));
}

TessellationState tessellationOf(const GraphicsShaders& shaders) {
  const jit::ir::TessellationModes& first = shaders.control->tessellation;
  const jit::ir::TessellationModes& second = shaders.evaluation->tessellation;
  const bool clockwise = first.clockwise.value_or(second.clockwise.value_or(false));
  return {.domain = first.domain.value_or(second.domain.value_or(jit::ir::Domain::triangles)),
          .spacing = first.spacing.value_or(second.spacing.value_or(jit::ir::Spacing::equal)),
          .reversed = !clockwise,
          .points = first.points || second.points};
}

/// Leaves out the attributes that the shader never reads, so that they are no part of its key.
jit::VertexInput attributesReadBy(const jit::ir::Shader& shader, jit::VertexInput attributes) {
  for (size_t location = 0; location < attributes.size(); ++location)
    if ((shader.info.inputLocations >> location & 1) == 0) attributes[location] = {};
  return attributes;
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
                                                           GraphicsShaders shaders) {
  return std::make_shared<const GraphicsProgram>(target, std::move(shaders));
}

GraphicsProgram::GraphicsProgram(jit::Target target, GraphicsShaders shaders)
    : target_{std::move(target)}, shaders_{std::move(shaders)} {
  if (!shaders_.control || !shaders_.evaluation) shaders_.control = shaders_.evaluation = nullptr;
  for (const auto& shader :
       {shaders_.vertex, shaders_.control, shaders_.evaluation, shaders_.geometry})
    if (shader) inOrder_.push_back((lastBeforeRaster_ = shader).get());
  if (shaders_.control) tessellation_ = tessellationOf(shaders_);
  if (shaders_.fragment) {
    inOrder_.push_back(shaders_.fragment.get());
    fragmentInfo_ = shaders_.fragment->info;
  }
}

bool GraphicsProgram::writesMemory() const {
  return std::ranges::any_of(inOrder_,
                             [](const auto* shader) { return shader->info.writesMemory; });
}

uint32_t GraphicsProgram::rasterizedVertices(VkPrimitiveTopology topology) const {
  if (shaders_.geometry) return shaders_.geometry->verticesEach;
  if (shaders_.control) return tessellation_.verticesEach();
  switch (topology) {
    case VK_PRIMITIVE_TOPOLOGY_POINT_LIST: return 1;
    case VK_PRIMITIVE_TOPOLOGY_LINE_LIST:
    case VK_PRIMITIVE_TOPOLOGY_LINE_STRIP:
    case VK_PRIMITIVE_TOPOLOGY_LINE_LIST_WITH_ADJACENCY:
    case VK_PRIMITIVE_TOPOLOGY_LINE_STRIP_WITH_ADJACENCY: return 2;
    case VK_PRIMITIVE_TOPOLOGY_PATCH_LIST: return 0;
    default: return 3;
  }
}

const DrawVariant& GraphicsProgram::variant(const Draw& draw, const PassDescription& pass) const {
  ImageStates images;
  for (const jit::ir::Shader* shader : inOrder_) images.append(*shader, *draw.bindings);
  const Key key = keyOf(draw, pass);
  return variants_.find(key, images.all(), [&](auto chosen) {
    DrawVariant made{.varyings = varyingsFor(key), .samples = key.samples};
    compileGeometry(key, *draw.state.vertexInput->attributes, chosen, made);
    if (!key.discardsAll) compileFragments(key, *draw.state.fragmentOutput->output, chosen, made);
    const PreRasterRoutines stages = made.stages.value_or(PreRasterRoutines{});
    made.routines = {made.fragment.tiered(),  made.vertex.tiered(),       stages.vertex.tiered(),
                     stages.control.tiered(), stages.evaluation.tiered(), stages.geometry.tiered(),
                     made.coverage.tiered(),  made.setup.tiered()};
    std::erase(made.routines, nullptr);
    return made;
  });
}

// The tile is laid out for the pass's attachments, so where the pipeline disagrees they decide.
GraphicsProgram::Key GraphicsProgram::keyOf(const Draw& draw, const PassDescription& pass) const {
  const PreRasterizationState& state = *draw.state.preRasterization;
  Key key{.attributes = draw.state.vertexInput->attributes.hash(),
          .domainOrigin = state.domainOrigin,
          .rasterizedStream = state.rasterizedStream,
          .discardsAll = state.rasterizerDiscard,
          .capturesFeedback = draw.results.feedback != nullptr};
  if (key.discardsAll) return key;

  const uint32_t vertices = rasterizedVertices(draw.state.vertexInput->topology);
  const auto draws = [&](uint32_t count, VkPolygonMode mode) {
    return vertices == count || (vertices == 3 && state.polygonMode == mode);
  };
  key.output = draw.state.fragmentOutput->output.hash();
  key.tests = testsOf(*draw.state.fragmentShader, pass);
  key.samples = draw.state.fragmentOutput->output->samples;
  key.drawsPoints = draws(1, VK_POLYGON_MODE_POINT);
  key.drawsBresenhamLines =
      draws(2, VK_POLYGON_MODE_LINE) && state.lineMode == VK_LINE_RASTERIZATION_MODE_BRESENHAM_EXT;
  key.countsSamples = draw.results.samplesPassed != nullptr || draw.results.statistics != nullptr;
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
  const jit::ir::ShaderInfo& vertex = lastBeforeRaster_->info;
  uint64_t locations = fragmentInfo_.inputLocations;
  if (vertex.writesAny(StageIoLayout::clipDistances, jit::maxDistances))
    locations |= uint64_t{3} << StageIoLayout::clipDistances / 4;
  if (fragmentInfo_.interpolatesLinearly) locations |= uint64_t{1} << StageIoLayout::clipW / 4;
  if (key.drawsPoints && vertex.outputs[StageIoLayout::pointSize])
    locations |= uint64_t{1} << StageIoLayout::pointSize / 4;
  return {locations};
}

/// `images` are those of all the shaders, one after the other.
jit::ShaderVariant GraphicsProgram::variantOf(const jit::ShaderPointer& shader,
                                              std::span<const jit::ImageState> images) const {
  if (!shader || images.empty()) return {shader};
  for (auto before = inOrder_.begin(); *before != shader.get(); ++before)
    images = images.subspan((*before)->info.imageDescriptors.size());
  images = images.first(shader->info.imageDescriptors.size());
  return {shader, {images.begin(), images.end()}};
}

void GraphicsProgram::compileGeometry(const Key& key, const jit::VertexInput& attributes,
                                      std::span<const jit::ImageState> images,
                                      DrawVariant& made) const {
  const jit::VertexInput input = attributesReadBy(*shaders_.vertex, attributes);
  for (const jit::VertexAttribute& attribute : input)
    made.vertexBindings = std::max(made.vertexBindings, attribute.binding + 1);
  const jit::ShaderVariant vertex = variantOf(shaders_.vertex, images);
  const auto& outputs = vertex.shader->info.outputs;
  if (lastBeforeRaster_ == vertex.shader && !key.capturesFeedback &&
      !outputs[StageIoLayout::layer] && !outputs[StageIoLayout::viewport]) {
    made.vertex = jit::vertexRoutine(target_, vertex, input, made.varyings);
    return;
  }

  PreRasterRoutines stages{.vertex = jit::stageRoutine(target_, vertex, input),
                           .last = lastBeforeRaster_.get(),
                           .tessellation = tessellation_,
                           .rasterizedStream = key.rasterizedStream};
  if (key.domainOrigin == VK_TESSELLATION_DOMAIN_ORIGIN_LOWER_LEFT)
    stages.tessellation.reversed = !tessellation_.reversed;
  if (shaders_.control) {
    stages.control = jit::computeRoutine(target_, variantOf(shaders_.control, images));
    stages.evaluation = jit::stageRoutine(target_, variantOf(shaders_.evaluation, images), {});
    stages.patchVertices = shaders_.control->outputVertices;
  }
  if (shaders_.geometry)
    stages.geometry = jit::stageRoutine(target_, variantOf(shaders_.geometry, images), {});
  made.stages = std::move(stages);
  if (!key.discardsAll)
    made.vertex = jit::recordVertexRoutine(target_, lastBeforeRaster_, made.varyings);
}

void GraphicsProgram::compileFragments(const Key& key, const jit::FragmentOutput& output,
                                       std::span<const jit::ImageState> images,
                                       DrawVariant& made) const {
  const jit::ir::ShaderInfo& shader = fragmentInfo_;
  jit::FragmentState late{.output = output, .countsSamples = key.countsSamples};
  late.output.samples = key.samples;
  bool writesColor = false;
  bool replacesAll = late.output.logicOpEnable == VK_FALSE;
  for (size_t index = 0; index < key.colorFormats.size(); ++index) {
    jit::ColorOutput& color = late.output.colors[index];
    const bool written = color.format != VK_FORMAT_UNDEFINED && color.blend.colorWriteMask != 0 &&
                         key.colorFormats[index] != VK_FORMAT_UNDEFINED &&
                         shader.writesAny(static_cast<uint32_t>(index) * 4);
    color = written ? jit::ColorOutput{key.colorFormats[index], color.blend} : jit::ColorOutput{};
    writesColor |= written;
    replacesAll &=
        key.colorFormats[index] == VK_FORMAT_UNDEFINED || (written && replacesTexel(color));
  }

  // The tests move ahead of the shader wherever nothing could show the difference.
  const bool dropsSamples = shader.discards || shader.outputs[StageIoLayout::sampleMask] ||
                            late.output.alphaToCoverage != VK_FALSE;
  const bool mustRun = shader.writesMemory || shader.outputs[StageIoLayout::depth];
  made.testsLate = key.tests != jit::DepthStencilTests{} && !shader.earlyTests &&
                   (mustRun || (dropsSamples && writesAnything(key.tests)));
  jit::CoverageState early{
      .tests = key.tests,
      .samples = key.samples,
      .sampleMask = output.sampleMask & static_cast<uint32_t>(lowBits(key.samples)),
      .centred = key.drawsBresenhamLines,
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

  if (shaders_.vertex->info.instrumented) {
    noteAttachments(late.output, key.tests, made);
    made.untestedCoverage = jit::coverageRoutine(
        target_,
        {.samples = key.samples, .sampleMask = early.sampleMask, .centred = early.centred});
  }
  made.setup = jit::primitiveSetupRoutine(target_);
  made.generatedSetup = jit::generatedSetupRoutine(target_);
  made.coverage = jit::coverageRoutine(target_, early);
  if (early.listsQuads != VK_FALSE)
    made.fragment =
        jit::fragmentRoutine(target_, variantOf(shaders_.fragment, images), late, made.varyings);
}

}  // namespace tandem::raster
