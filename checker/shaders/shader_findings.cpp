#include "checker/shaders/shader_findings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>

namespace tandem::check {
namespace {

using Kind = InvocationHazard::Kind;
using jit::StorageClass;

constexpr const char* outOfBoundsId = "Tandem-out-of-bounds";
constexpr uint8_t computeStage = 5;

const char* stateOf(LifetimeToken token, bool sampler) {
  if (token == LifetimeToken::none) return "it was never written, or its set is not bound";
  if (token == LifetimeToken::untracked) return "it is null, and nullDescriptor is not enabled";
  return sampler ? "that sampler has been destroyed"
                 : "its buffer, view or image has been destroyed, or its memory freed";
}

std::string nameOf(WordAccess access, uint8_t stage) {
  if (access.invocation >= WordAccess::firstSubgroup) return "other invocations";
  if (stage != computeStage) return "another invocation";
  return fmt::format("local invocation {}", static_cast<uint32_t>(access.invocation));
}

const char* nounOf(WordAccess access) {
  if (access.atomic != 0) return "an atomic";
  return access.writes != 0 ? "a write" : "a read";
}

const char* verbOf(WordAccess access) {
  if (access.atomic != 0) return access.writes != 0 ? "atomically updates" : "atomically reads";
  return access.writes != 0 ? "writes" : "reads";
}

/// Names the word of a hazard, and adds it to the finding's evidence.
std::string locate(const group::AddressSpace& addresses, const InvocationHazard& hazard,
                   ShaderFinding& finding) {
  const uint64_t offset = offsetOf(hazard.address);
  if (hazard.storage == StorageClass::shared)
    return fmt::format("byte {} of shared memory", offset);
  const group::SlotResource& slot = addresses.resourceAt(hazard.address);
  finding.resource = slot.resource;
  if (slot.layout == nullptr) {
    const uint64_t end = offset + std::popcount(static_cast<uint32_t>(hazard.now.bytes));
    finding.evidence.bytes = {offset, end};
    return fmt::format("bytes {} to {}", offset, end - 1);
  }
  const TexelPosition texel = slot.layout->locate(offset);
  finding.evidence.texels =
      group::TexelRegion{{{static_cast<int32_t>(texel.x), static_cast<int32_t>(texel.y)}, {1, 1}},
                         texel.plane,
                         texel.level,
                         texel.slice};
  std::string place = fmt::format("texel ({}, {})", texel.x, texel.y);
  if (texel.level != 0) place += fmt::format(" of level {}", texel.level);
  if (texel.slice != 0) place += fmt::format(" of layer {}", texel.slice);
  return place;
}

const char* fixOf(const InvocationHazard& hazard) {
  if (hazard.stage != computeStage || hazard.now.workgroup != hazard.earlier.workgroup)
    return "Give each invocation its own place, use atomics, or split the command in two";
  return hazard.storage == StorageClass::shared
             ? "Put a barrier between them, or use atomics"
             : "Put a memory barrier for that storage class and a control barrier between them, or "
               "use atomics";
}

}  // namespace

const char* shaderStageName(uint8_t stage) {
  constexpr std::array names{
      "vertex", "tessellation control", "tessellation evaluation", "geometry", "fragment",
      "compute"};
  return names.at(stage);
}

ShaderFinding describeFault(jit::ShaderFault fault, uint32_t index, uint32_t limit) {
  const std::string binding = fmt::format("set {}, binding {}", fault.set, fault.binding);
  const bool sampler = fault.kind == jit::FaultKind::sampler;
  if (sampler || fault.kind == jit::FaultKind::resource) {
    return {.id = "Tandem-descriptor",
            .act = fmt::format("uses the {} at {}, element {}", sampler ? "sampler" : "descriptor",
                               binding, index),
            .cause = fmt::format("but {}", stateOf(LifetimeToken{limit}, sampler)),
            .fix = "Write the descriptor first, and keep its objects until the command has run"};
  }
  std::string array = "the descriptors at " + binding;
  if (fault.kind == jit::FaultKind::localIndex) array = "a local array or vector";
  if (fault.kind == jit::FaultKind::sharedIndex) array = "an array in shared memory";
  return {.id = outOfBoundsId,
          .act = fmt::format("accesses element {} of {}", static_cast<int32_t>(index), array),
          .cause = fmt::format("but the length is {}", limit),
          .fix = "Check the index"};
}

ShaderFinding describeFault(const group::AddressSpace& addresses, const jit::TexelFault& fault) {
  const jit::ImageDescriptor& view = *fault.view;
  const group::SlotResource& slot = addresses.resourceAt(view.address);
  const auto beyond = [](int32_t index, uint32_t count, const char* what) {
    return static_cast<uint32_t>(index) < count
               ? ""
               : fmt::format("{} {}{}", count, what, count == 1 ? "" : "s");
  };
  std::string extent = beyond(fault.level, view.levels, "level");
  if (extent.empty()) extent = beyond(fault.layer, view.layers, "layer");
  if (extent.empty()) extent = beyond(fault.sample, view.samples, "sample");
  if (extent.empty()) {
    std::array sizes{view.width, view.height, view.depth};
    if (fault.level != 0)
      for (uint32_t& size : sizes) size = std::max(size >> fault.level, 1U);
    extent = fmt::format("{} texels{}", fmt::join(std::span{sizes}.first(fault.dimensions), "x"),
                         fault.level != 0 ? " at that level" : "");
  }
  std::string act =
      fmt::format("{} texel ({})", fault.type.writes() ? "writes" : "reads",
                  fmt::join(std::span{fault.coordinates}.first(fault.dimensions), ", "));
  if (fault.sample != 0) act += fmt::format(", sample {},", fault.sample);
  if (fault.level != 0) act += fmt::format(" of level {}", fault.level);
  if (fault.layer != 0) act += fmt::format(" of layer {}", fault.layer);
  return {.id = outOfBoundsId,
          .resource = slot.resource,
          .act = act,
          .cause = "but the view has " + extent,
          .fix = slot.layout != nullptr ? "Check the coordinates, or enable robustImageAccess"
                                        : "Check the index, or enable robustBufferAccess"};
}

ShaderFinding describeHazard(const group::AddressSpace& addresses, const InvocationHazard& hazard) {
  if (hazard.kind == Kind::divergentBarrier) {
    return {
        .id = "Tandem-divergent-barrier",
        .act = "waits at a barrier",
        .cause =
            fmt::format("but only {} of a workgroup's {} invocations reach that barrier together",
                        hazard.arrived, hazard.invocations),
        .fix = "Keep barriers in uniform control flow, and let no invocation return before one"};
  }
  ShaderFinding finding{.id = "Tandem-race-in-shader", .fix = fixOf(hazard)};
  finding.act = fmt::format("{} {}", verbOf(hazard.now), locate(addresses, hazard, finding));
  if (hazard.stage == computeStage) finding.act += " as " + nameOf(hazard.now, hazard.stage);
  const bool foreign =
      hazard.stage == computeStage && hazard.now.workgroup != hazard.earlier.workgroup;
  const std::string earlier =
      fmt::format("{} by {}", nounOf(hazard.earlier),
                  foreign ? "another workgroup" : nameOf(hazard.earlier, hazard.stage));
  finding.cause = "and nothing orders that with " + earlier;

  if (hazard.kind == Kind::harmlessRace) {
    finding.id = "Tandem-race-in-shader-harmless";
    finding.severity = group::Severity::warning;
    finding.cause += hazard.now.writes != 0 && hazard.earlier.writes != 0
                         ? ", though the values are equal"
                         : ", though no bit that is used changes";
  } else if (hazard.kind == Kind::privateAccess) {
    finding.cause = fmt::format("but {} need not be visible there", earlier);
    finding.fix = "Declare the variable coherent, or make both accesses non-private";
  } else if (hazard.kind == Kind::unwrittenSharedMemory) {
    finding.id = "Tandem-uninitialized-read-shared";
    finding.cause = "but no invocation of the workgroup has written it";
    finding.fix = "Write it first, before a barrier if another invocation reads it";
  }
  return finding;
}

}  // namespace tandem::check
