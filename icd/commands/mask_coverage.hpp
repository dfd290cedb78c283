// Finds the commands of a recording that ran on no device, since no submission had a device of
// their mask.
//
// One submission proves nothing: a command buffer may hold a part for each device, and be submitted
// to one after another. So a recording is judged when it ends, by all of its submissions.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "devgroup/diagnostics/reporter.hpp"
#include "devgroup/mask.hpp"
#include "devgroup/observer.hpp"

namespace tandem::group {
struct BeginQuery;
struct BeginRendering;
struct BlitImage;
struct ClearAttachments;
struct ClearImage;
struct CopyBuffer;
struct CopyQueries;
template <class Target, class Source>
struct CopyTexels;
struct Dispatch;
struct Draw;
struct DrawByteCount;
struct DrawIndirect;
struct FillBuffer;
struct ResetQueries;
struct ResolveImage;
struct SetEvent;
struct UpdateBuffer;
struct WriteTimestamp;
}  // namespace tandem::group

namespace tandem::icd {

/// What a finding calls a command that has an effect of its own. Null for the rest: state, barriers
/// and waits matter only to a device that has work to do.
template <class Command>
constexpr const char* actionName = nullptr;
// clang-format off
template <> inline constexpr const char* actionName<group::BeginQuery> = "vkCmdBeginQuery";
template <> inline constexpr const char* actionName<group::BeginRendering> = "a render pass";
template <> inline constexpr const char* actionName<group::BlitImage> = "vkCmdBlitImage";
template <> inline constexpr const char* actionName<group::ClearAttachments> = "vkCmdClearAttachments";
template <> inline constexpr const char* actionName<group::ClearImage> = "a clear of an image";
template <> inline constexpr const char* actionName<group::CopyBuffer> = "vkCmdCopyBuffer";
template <> inline constexpr const char* actionName<group::CopyQueries> = "vkCmdCopyQueryPoolResults";
template <> inline constexpr const char* actionName<group::Dispatch> = "vkCmdDispatch";
template <> inline constexpr const char* actionName<group::Draw> = "vkCmdDraw";
template <> inline constexpr const char* actionName<group::DrawByteCount> = "vkCmdDrawIndirectByteCountEXT";
template <> inline constexpr const char* actionName<group::DrawIndirect> = "vkCmdDrawIndirect";
template <> inline constexpr const char* actionName<group::FillBuffer> = "vkCmdFillBuffer";
template <> inline constexpr const char* actionName<group::ResetQueries> = "vkCmdResetQueryPool";
template <> inline constexpr const char* actionName<group::ResolveImage> = "vkCmdResolveImage";
template <> inline constexpr const char* actionName<group::SetEvent> = "vkCmdSetEvent";
template <> inline constexpr const char* actionName<group::UpdateBuffer> = "vkCmdUpdateBuffer";
template <> inline constexpr const char* actionName<group::WriteTimestamp> = "vkCmdWriteTimestamp";
// clang-format on
template <class Target, class Source>
constexpr const char* actionName<group::CopyTexels<Target, Source>> = "a copy of texels";

/// Belongs to one command buffer of a checked group.
class MaskCoverage {
 public:
  MaskCoverage(group::Reporter& reporter, const DebugObjectInfo& commandBuffer)
      : reporter_{reporter}, commandBuffer_{commandBuffer} {}
  ~MaskCoverage() { finish(); }
  MaskCoverage(const MaskCoverage&) = delete;
  MaskCoverage& operator=(const MaskCoverage&) = delete;

  void setOneTimeSubmit() { oneTimeSubmit_ = true; }
  void addLabel(group::LabelOperation operation, std::string_view text);
  /// `command` is an `actionName`.
  void addAction(group::DeviceMask devices, const char* command);
  void addSecondary(group::DeviceMask devices, MaskCoverage& secondary);

  /// The command buffer is submitted to `devices`. With `byDefault`, the submission has no mask.
  /// Several threads may call this at once.
  void addSubmission(group::DeviceMask devices, bool byDefault);
  /// The recording cannot be submitted again. Reports what never ran, and forgets it all.
  void finish() noexcept;

  /// Reports on the recordings that a logical device still has when it is destroyed.
  static void reportAllOf(group::Reporter& reporter) noexcept;
  /// Likewise for all, when the process exits.
  static void reportAtExit() noexcept;

 private:
  /// The actions that were recorded under one mask.
  struct Actions {
    group::DeviceMask devices;
    /// The first of them, with its debug labels.
    std::string first;
    bool several = false;
  };
  struct Secondary {
    group::DeviceMask devices;
    MaskCoverage* coverage;
  };

  void reach(group::DeviceMask devices, bool byDefault);
  void report() const noexcept;

  group::Reporter& reporter_;
  const DebugObjectInfo& commandBuffer_;
  std::vector<std::string> labels_;
  std::vector<Actions> actions_;
  std::vector<Secondary> secondaries_;
  bool oneTimeSubmit_ = false;
  /// The devices of all submissions, and whether any had a mask. A lock of the process guards both.
  group::DeviceMask reached_;
  bool hadMask_ = false;
};

}  // namespace tandem::icd
