#include "jit/spirv/validation.hpp"

#include <fmt/core.h>
#include <spirv-tools/libspirv.hpp>

#include <algorithm>
#include <array>
#include <cstring>
#include <optional>
#include <set>
#include <utility>

#include "jit/ir/shader.hpp"
#include "jit/spirv/module.hpp"
#include "platform/process_limits.hpp"

namespace tandem::jit::spirv {
namespace {

using Words = std::span<const uint32_t>;

constexpr size_t maxMebibytes = 32;
/// The validator's time grows with the cube of it.
constexpr uint32_t maxNesting = 500;
/// Above what the validator was seen to take.
constexpr uint64_t leastHeadroomBytes = uint64_t{16} << 20;
constexpr uint64_t headroomForWord = 256;

/// Capabilities that the translator implements, and that only permit instructions: declaring one
/// changes the meaning of nothing.
constexpr std::array suppliedCapabilities{
    spv::CapabilityShader,
    spv::CapabilityGeometry,
    spv::CapabilityTessellation,
    spv::CapabilityFloat16,
    spv::CapabilityFloat64,
    spv::CapabilityInt8,
    spv::CapabilityInt16,
    spv::CapabilityInt64,
    spv::CapabilityInt64Atomics,
    spv::CapabilityTessellationPointSize,
    spv::CapabilityGeometryPointSize,
    spv::CapabilityImageGatherExtended,
    spv::CapabilityStorageImageMultisample,
    spv::CapabilityClipDistance,
    spv::CapabilityCullDistance,
    spv::CapabilityImageCubeArray,
    spv::CapabilitySampleRateShading,
    spv::CapabilityInputAttachment,
    spv::CapabilitySampled1D,
    spv::CapabilityImage1D,
    spv::CapabilitySampledCubeArray,
    spv::CapabilitySampledBuffer,
    spv::CapabilityImageBuffer,
    spv::CapabilityImageMSArray,
    spv::CapabilityStorageImageExtendedFormats,
    spv::CapabilityImageQuery,
    spv::CapabilityDerivativeControl,
    spv::CapabilityInterpolationFunction,
    spv::CapabilityTransformFeedback,
    spv::CapabilityGeometryStreams,
    spv::CapabilityStorageImageReadWithoutFormat,
    spv::CapabilityStorageImageWriteWithoutFormat,
    spv::CapabilityMultiViewport,
    spv::CapabilityGroupNonUniformVote,
    spv::CapabilityGroupNonUniformArithmetic,
    spv::CapabilityGroupNonUniformBallot,
    spv::CapabilityGroupNonUniformShuffle,
    spv::CapabilityGroupNonUniformShuffleRelative,
    spv::CapabilityGroupNonUniformClustered,
    spv::CapabilityGroupNonUniformQuad,
    spv::CapabilitySubgroupBallotKHR,
    spv::CapabilitySubgroupVoteKHR,
    spv::CapabilityDrawParameters,
    spv::CapabilityStorageBuffer16BitAccess,
    spv::CapabilityUniformAndStorageBuffer16BitAccess,
    spv::CapabilityStoragePushConstant16,
    spv::CapabilityStorageInputOutput16,
    spv::CapabilityDeviceGroup,
    spv::CapabilityMultiView,
    spv::CapabilityStorageBuffer8BitAccess,
    spv::CapabilityUniformAndStorageBuffer8BitAccess,
    spv::CapabilityStoragePushConstant8,
    spv::CapabilitySignedZeroInfNanPreserve,
    spv::CapabilityRoundingModeRTE,
    spv::CapabilityShaderViewportIndexLayerEXT,
    spv::CapabilityShaderNonUniform,
    spv::CapabilityRuntimeDescriptorArray,
    spv::CapabilityDemoteToHelperInvocation,
    spv::CapabilityDotProductInputAll,
    spv::CapabilityDotProductInput4x8Bit,
    spv::CapabilityDotProductInput4x8BitPacked,
    spv::CapabilityDotProduct,
    spv::CapabilityExpectAssumeKHR,
};
/// What those need in SPIR-V 1.3, the newest version that reads older modules unchanged.
constexpr uint32_t suppliedVersion = 0x0001'0300;
constexpr auto suppliedExtensions = std::to_array<std::string_view>({
    "SPV_KHR_8bit_storage",
    "SPV_KHR_expect_assume",
    "SPV_KHR_float_controls",
    "SPV_KHR_integer_dot_product",
    "SPV_KHR_shader_ballot",
    "SPV_KHR_subgroup_vote",
    "SPV_KHR_terminate_invocation",
    "SPV_EXT_demote_to_helper_invocation",
    "SPV_EXT_descriptor_indexing",
    "SPV_EXT_shader_viewport_index_layer",
});

/// Calls `visit` with the opcode and the operands of each instruction. Returns the rest of the
/// binary from the first instruction whose length is impossible.
template <class Visit>
Words forEachInstruction(Words binary, const Visit& visit) {
  Words rest = binary.subspan(headerWords);
  while (!rest.empty()) {
    const uint32_t length = rest[0] >> spv::WordCountShift;
    if (length == 0 || length > rest.size()) break;
    visit(Instruction{.op = static_cast<spv::Op>(rest[0] & spv::OpCodeMask),
                      .operands = rest.subspan(1, length - 1)});
    rest = rest.subspan(length);
  }
  return rest;
}

void append(std::vector<uint32_t>& binary, spv::Op op, Words operands) {
  binary.push_back(static_cast<uint32_t>(operands.size() + 1) << spv::WordCountShift | op);
  binary.insert(binary.end(), operands.begin(), operands.end());
}

bool isNonSemanticSet(std::string_view name) {
  return name.starts_with("NonSemantic.") || name == "DebugInfo" || name == "OpenCL.DebugInfo.100";
}

/// These instructions change no result, and they are where a producer is most often newer than
/// the validator: it names a new source language, say, or a new revision of debug information.
std::vector<uint32_t> withoutNonSemantic(Words binary) {
  std::set<uint32_t> droppedIds;
  const auto isDropped = [&](const Instruction& instruction, size_t operand) {
    return operand < instruction.size() && droppedIds.contains(instruction[operand]);
  };
  forEachInstruction(binary, [&](const Instruction& instruction) {
    const bool extended =
        instruction.op == spv::OpExtInst || instruction.op == spv::OpExtInstWithForwardRefsKHR;
    if (extended && isDropped(instruction, 2)) droppedIds.insert(instruction[1]);
    if (instruction.op == spv::OpExtInstImport && instruction.size() > 1 &&
        isNonSemanticSet(instruction.text(1)))
      droppedIds.insert(instruction[0]);
  });
  const auto isNonSemantic = [&](const Instruction& instruction) {
    switch (instruction.op) {
      case spv::OpSource:
      case spv::OpSourceContinued:
      case spv::OpSourceExtension:
      case spv::OpString:
      case spv::OpName:
      case spv::OpMemberName:
      case spv::OpModuleProcessed:
      case spv::OpLine:
      case spv::OpNoLine:
      case spv::OpDecorateString:
      case spv::OpMemberDecorateString: return true;
      case spv::OpDecorate:
      case spv::OpExtInstImport: return isDropped(instruction, 0);
      case spv::OpExtInst:
      case spv::OpExtInstWithForwardRefsKHR: return isDropped(instruction, 2);
      default: return false;
    }
  };

  std::vector<uint32_t> kept(binary.begin(), binary.begin() + headerWords);
  const Words malformed = forEachInstruction(binary, [&](const Instruction& instruction) {
    if (!isNonSemantic(instruction)) append(kept, instruction.op, instruction.operands);
  });
  kept.insert(kept.end(), malformed.begin(), malformed.end());
  return kept;
}

std::vector<uint32_t> withAllDeclarations(Words binary) {
  std::vector<uint32_t> declared(binary.begin(), binary.begin() + headerWords);
  declared[1] = std::max(declared[1], suppliedVersion);
  for (const uint32_t capability : suppliedCapabilities)
    append(declared, spv::OpCapability, {&capability, 1});
  bool hasExtensions = false;
  const Words malformed = forEachInstruction(binary, [&](const Instruction& instruction) {
    if (instruction.op != spv::OpCapability && !std::exchange(hasExtensions, true)) {
      for (const std::string_view name : suppliedExtensions) {
        std::vector<uint32_t> literal(name.size() / sizeof(uint32_t) + 1);
        std::memcpy(literal.data(), name.data(), name.size());
        append(declared, spv::OpExtension, literal);
      }
    }
    append(declared, instruction.op, instruction.operands);
  });
  declared.insert(declared.end(), malformed.begin(), malformed.end());
  return declared;
}

// Translation relies on SPIR-V's own rules: types agree, definitions dominate uses, and control
// flow is structured. Vulkan's further rules are the validation layer's business.
std::optional<std::string> firstFault(Words binary) {
  requireHeadroom(leastHeadroomBytes + binary.size() * headroomForWord);
  std::string complaint;
  spvtools::SpirvTools tools{SPV_ENV_UNIVERSAL_1_6};
  tools.SetMessageConsumer(
      [&](spv_message_level_t level, const char*, const spv_position_t&, const char* message) {
        if (level <= SPV_MSG_ERROR && complaint.empty()) complaint = message;
      });
  spvtools::ValidatorOptions options;
  options.SetSkipBlockLayout(true);
  options.SetBeforeHlslLegalization(true);
  options.SetFriendlyNames(false);
  options.SetUniversalLimit(spv_validator_limit_max_control_flow_nesting_depth, maxNesting);
  if (tools.Validate(binary.data(), binary.size(), options)) return std::nullopt;
  return complaint;
}

}  // namespace

ValidatedBinary validate(Words words) {
  if (words.size() < headerWords) throw ir::ShaderError{"its SPIR-V is shorter than a header"};
  if (words[0] != spv::MagicNumber)
    throw ir::ShaderError{fmt::format("its SPIR-V has the wrong magic number {:#010x}", words[0])};
  if (words.size_bytes() > maxMebibytes << 20)
    throw ir::ShaderError{fmt::format("its SPIR-V has more than {} MiB", maxMebibytes)};

  ValidatedBinary binary{withoutNonSemantic(words)};
  const std::optional<std::string> fault = firstFault(binary.words);
  if (!fault) return binary;
  binary = {withAllDeclarations(binary.words), *fault};
  std::optional<std::string> remaining = firstFault(binary.words);
  if (!remaining) return binary;
  std::ranges::replace(*remaining, '\n', ' ');
  throw ir::ShaderError{"its SPIR-V is invalid: " + *remaining};
}

}  // namespace tandem::jit::spirv
