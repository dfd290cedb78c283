// Decides how a draw runs, and holds the routines for each way that a pipeline has been used.
#pragma once

#include <optional>

#include "jit/routines.hpp"
#include "rasterizer/geometry/tessellator.hpp"
#include "rasterizer/pass.hpp"
#include "rasterizer/state/program.hpp"
#include "rasterizer/state/variants.hpp"

namespace tandem::raster {

/// The routines of a draw that takes `PreRasterStages`. Only the vertex shader's is always there.
struct PreRasterRoutines {
  jit::StageRoutine vertex;
  jit::ComputeRoutine control;
  jit::StageRoutine evaluation;
  jit::StageRoutine geometry;
  const jit::ir::Shader* last = nullptr;
  TessellationState tessellation;
  /// The vertices of each patch that the control shader writes.
  uint32_t patchVertices = 0;
  uint32_t rasterizedStream = 0;
};

/// The routines that draw with one program under one `Key` and one set of image formats.
struct DrawVariant {
  std::optional<PreRasterRoutines> stages;
  /// Reads the last stage's records if there are stages, and else runs the vertex shader.
  jit::VertexRoutine vertex;
  jit::VaryingLayout varyings;
  /// One more than the highest vertex binding that the vertex shader reads.
  uint32_t vertexBindings = 0;
  /// The coverage and the fragment routine. Both are absent where rasterization is discarded; the
  /// second also where nothing is shaded.
  jit::CoverageRoutine coverage;
  jit::FragmentRoutine fragment;
  jit::SetupRoutine<jit::Primitive> setup;
  jit::SetupRoutine<jit::GeneratedTriangle> generatedSetup;
  /// For the `CoverageRecorder`: a routine that lists every covered sample, and a bit for each
  /// attachment that a fragment may use.
  jit::CoverageRoutine untestedCoverage;
  uint32_t attachmentsRead = 0;
  uint32_t attachmentsWritten = 0;
  /// The routines that every draw runs, the slowest to compile first.
  std::vector<jit::TieredRoutine*> routines;
  uint32_t samples = 1;
  /// Whether the depth and stencil tests follow the fragment shader. The draw must then be shaded
  /// before any later draw is tested.
  bool testsLate = false;
  /// Whether each sample that passes replaces every colour in the pass.
  bool opaque = false;
  /// Whether shading has no effect but on colours, so that a quad that is painted over can be
  /// skipped.
  bool skippable = false;
};

class GraphicsProgram {
 public:
  GraphicsProgram(jit::Target target, GraphicsShaders shaders);

  const jit::Target& target() const { return target_; }
  const DrawVariant& variant(const Draw& draw, const PassDescription& pass) const;
  /// The vertices of each primitive that the last pre-rasterization stage yields.
  uint32_t rasterizedVertices(VkPrimitiveTopology topology) const;
  /// Whether any of its shaders writes to a buffer or an image.
  bool writesMemory() const;

 private:
  /// All that a variant depends on, besides the shaders and their images.
  struct Key {
    jit::Hash attributes{};
    VkTessellationDomainOrigin domainOrigin{};
    uint32_t rasterizedStream = 0;
    jit::Hash output{};
    jit::DepthStencilTests tests;
    std::array<VkFormat, jit::maxColorAttachments> colorFormats{};
    uint32_t samples = 1;
    bool discardsAll = false;
    bool drawsPoints = false;
    bool drawsBresenhamLines = false;
    bool capturesFeedback = false;
    bool countsSamples = false;

    bool operator==(const Key&) const = default;
  };

  Key keyOf(const Draw& draw, const PassDescription& pass) const;
  jit::VaryingLayout varyingsFor(const Key& key) const;
  jit::ShaderVariant variantOf(const jit::ShaderPointer& shader,
                               std::span<const jit::ImageState> images) const;
  void compileGeometry(const Key& key, const jit::VertexInput& attributes,
                       std::span<const jit::ImageState> images, DrawVariant& made) const;
  void compileFragments(const Key& key, const jit::FragmentOutput& output,
                        std::span<const jit::ImageState> images, DrawVariant& made) const;

  jit::Target target_;
  GraphicsShaders shaders_;
  /// The shaders that are present, in the order in which they run.
  std::vector<const jit::ir::Shader*> inOrder_;
  jit::ShaderPointer lastBeforeRaster_;
  /// For the upper-left domain origin.
  TessellationState tessellation_;
  jit::ir::ShaderInfo fragmentInfo_;
  mutable Variants<Key, DrawVariant> variants_;
};

}  // namespace tandem::raster
