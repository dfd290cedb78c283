// Decides how a draw runs, and holds the routines for each way that a pipeline has been used.
#pragma once

#include "jit/routines.hpp"
#include "rasterizer/pass.hpp"
#include "rasterizer/program.hpp"
#include "rasterizer/variants.hpp"

namespace tandem::raster {

struct DrawVariant {
  jit::VertexRoutine vertex;
  jit::VaryingLayout varyings;
  /// One more than the highest binding that it reads.
  uint32_t vertexBindings = 0;
  /// Both absent where rasterization is discarded; the second also where nothing is shaded.
  jit::CoverageRoutine coverage;
  jit::FragmentRoutine fragment;
  jit::SetupRoutine<jit::Primitive> setup;
  uint32_t samples = 1;
  /// Depth or stencil is settled only by shading, which must so precede any later draw's tests.
  bool testsLate = false;
  /// Each sample that is listed replaces every colour in the pass.
  bool opaque = false;
  /// Shading shows in nothing but colours, so a quad that is painted over can be skipped.
  bool skippable = false;
};

class GraphicsProgram {
 public:
  GraphicsProgram(jit::Target target, GraphicsDescription description);

  const DrawVariant& variant(const Draw& draw, const PassDescription& pass) const;

 private:
  struct Key {
    jit::DepthStencilTests tests;
    std::array<VkFormat, jit::maxColorAttachments> colorFormats{};
    uint32_t samples = 1;
    bool discardsAll = false;
    bool drawsPoints = false;
    bool countsSamples = false;

    bool operator==(const Key&) const = default;
  };

  Key keyOf(const Draw& draw, const PassDescription& pass) const;
  jit::VaryingLayout varyingsFor(const Key& key) const;
  DrawVariant compile(const Key& key, std::span<const jit::ImageState> images) const;

  jit::Target target_;
  GraphicsDescription description_;
  jit::ir::Traits fragmentTraits_;
  mutable Variants<Key, DrawVariant> variants_;
};

}  // namespace tandem::raster
