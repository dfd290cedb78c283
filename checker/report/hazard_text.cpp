#include "checker/report/hazard_text.hpp"

#include <fmt/core.h>

namespace tandem::check {
namespace {

using Kind = Hazard::Kind;
using State = Contents::State;

bool otherIs(const Hazard& hazard, Thread::Kind kind) {
  return hazard.otherThread != nullptr && hazard.otherThread->kind == kind;
}

bool involvesPresent(const Hazard& hazard) {
  return isPresent(hazard.accessKind) || otherIs(hazard, Thread::Kind::presents);
}

/// Each method yields a sentence or two without the last full stop.
class Wording {
 public:
  Wording(const Hazard& hazard, const std::string& place, StringTable& strings)
      : hazard_{hazard},
        strings_{strings},
        place_{place},
        otherSite_{strings.text(hazard.otherSite.value_or(0))},
        other_{number(hazard.other.value_or(DeviceIndex{}))},
        site_{strings.text(hazard.site)},
        device_{crossesLogicalDevices(hazard)
                    ? fmt::format("physical device {}", hazard.thread->physicalDevice)
                    : fmt::format("device {}", number(hazard.device))},
        act_{isPresent(hazard.accessKind)
                 ? fmt::format("{} shows {} from the instance of {}", site_, place, device_)
                 : fmt::format("{} {} {} in {}", device_,
                               hazard.keepsLayout ? "transfers" : verbOf(hazard.accessKind), place,
                               site_)} {}

  std::string whole() const {
    const uint32_t owner = number(hazard_.instanceOwner.value_or(DeviceIndex{}));
    switch (hazard_.kind) {
      case Kind::missingTransfer:
      case Kind::pendingTransfer: return missingTransfer();
      case Kind::staleRead: return staleRead();
      case Kind::uninitialized: return uninitialized();
      case Kind::race: return race();
      case Kind::unreleased:
      case Kind::unacquired: return ownership();
      case Kind::forbiddenPeer:
        return fmt::format(
            "{}, in the instance of device {}, without the peer memory feature {}. Ask "
            "vkGetDeviceGroupPeerMemoryFeatures, and else let the owner push with a copy",
            act_, owner, hazard_.lackedFeature);
      case Kind::absentInstance:
        return fmt::format(
            "{}, in instance {}, which was never allocated. Allocate that instance, bind to "
            "another, or leave the device out of the mask",
            act_, owner);
      case Kind::outsideArea:
        return fmt::format("{}, outside {}. Give each device or view a scissor within its area",
                           act_, strings_.text(hazard_.renderArea));
      default: return hostAccess();
    }
  }

 private:
  std::string copiedFrom() const {
    if (hazard_.copySource == 0) return {};
    return fmt::format("copied from {}, where they were ", strings_.text(hazard_.copySource));
  }

  const char* transferAdvice() const {
    if (isPresent(hazard_.accessKind))
      return "Render or copy to that instance, or present the one that was drawn";
    if (hazard_.kind == Kind::pendingTransfer)
      return "Nothing has read that device's instance so far. Copy them over, or read it back too";
    if (hazard_.kind == Kind::staleRead)
      return "Unless that is meant, copy the new contents over, or write them on both devices";
    return hazard_.doubtful ? "If the host uses them, copy them to this device first"
                            : "Copy them to this device first, or write them on both devices";
  }

  std::string missingTransfer() const {
    if (hazard_.state != State::missing) return staleRead();
    return fmt::format(
        "{}, but they were {}never written in the instance that it sees; device {} wrote them in "
        "another, in {}. {}",
        act_, copiedFrom(), other_, otherSite_, transferAdvice());
  }

  std::string staleRead() const {
    return fmt::format("{}, but {}device {} {} them in its own instance, in {}. {}", act_,
                       hazard_.state == State::undrawn ? "only " : "", other_,
                       hazard_.state == State::undrawn ? "drew" : "has since written", otherSite_,
                       transferAdvice());
  }

  std::string uninitialized() const {
    const bool discarded = hazard_.state == State::discarded;
    const char* advice = discarded ? "Keep them with their real old layout, or with LOAD and STORE"
                                   : "Write or clear them first";
    if (hazard_.doubtful) advice = "That is harmless only if the host does not use them";
    if (isPresent(hazard_.accessKind)) advice = transferAdvice();
    return fmt::format("{}, but {} were {}{}. {}", act_, hazard_.doubtful ? "some" : "they",
                       copiedFrom(),
                       discarded ? fmt::format("made undefined by {}", otherSite_)
                                 : "never written in the instance that it sees",
                       advice);
  }

  std::string race() const {
    if (otherIs(hazard_, Thread::Kind::presentationEngine)) {
      return fmt::format(
          "{}, and nothing orders that after {}. Wait for its semaphore or fence on this device, "
          "in a stage that covers this access and any layout transition",
          act_, otherSite_);
    }
    const char* presentAdvice =
        "Let the present wait for a semaphore that the writing device signals";
    if (otherIs(hazard_, Thread::Kind::presents))
      return fmt::format("{}, and nothing orders that with {}. {}", act_, otherSite_,
                         presentAdvice);

    const std::string otherDevice =
        crossesLogicalDevices(hazard_)
            ? fmt::format("another logical device, on physical device {},",
                          hazard_.otherThread->physicalDevice)
            : fmt::format("device {}", other_);
    const char* deed = hazard_.otherAccess == StageAccess::transition ? "layout transition"
                       : hazard_.otherWrites                          ? "write"
                                                                      : "read";
    const std::string earlier = fmt::format("the {} of {} in {}", deed, otherDevice, otherSite_);
    const std::string fault =
        hazard_.lack == Lack::order
            ? fmt::format("nothing orders that with {}", earlier)
            : fmt::format("no dependency makes {} {}", earlier,
                          hazard_.lack == Lack::availability ? "available" : "visible to it");
    return fmt::format("{}, and {}. {}{}", act_, fault,
                       hazard_.doubtful ? "Both write the same values. " : "",
                       isPresent(hazard_.accessKind) ? presentAdvice : raceAdvice());
  }

  std::string raceAdvice() const {
    const Thread& own = *hazard_.thread;
    const Thread& other = *hazard_.otherThread;
    if (crossesLogicalDevices(hazard_))
      return "Put a shared semaphore, or a wait by the host, between them";
    if (hazard_.lack == Lack::order && own.device != other.device)
      return "Put a semaphore, a fence or a barrier with VK_DEPENDENCY_DEVICE_GROUP_BIT between "
             "them";
    if (own.queueFamily != other.queueFamily || own.queueIndex != other.queueIndex)
      return "They are on different queues: put a semaphore between them, whose stages cover both";
    const std::string source = hazard_.otherWrites ? check::describe(hazard_.otherAccess)
                                                   : stageNameOf(hazard_.otherAccess);
    if (hazard_.otherAccess == StageAccess::transition) {
      return fmt::format("The destination of that transition's dependency must include {}",
                         check::describe(hazard_.access));
    }
    if (hazard_.access == StageAccess::transition)
      return fmt::format("The source of this transition's dependency must include {}", source);
    return fmt::format(
        "They need a dependency from {} to {}", source,
        hazard_.otherWrites ? check::describe(hazard_.access) : stageNameOf(hazard_.access));
  }

  std::string ownership() const {
    const uint32_t family = hazard_.otherThread->queueFamily;
    if (crossesLogicalDevices(hazard_)) {
      return fmt::format(
          "{}, but another logical device, on physical device {}, {}. Release them to "
          "VK_QUEUE_FAMILY_EXTERNAL there, and acquire them from it here",
          act_, hazard_.otherThread->physicalDevice,
          hazard_.kind == Kind::unreleased
              ? "has not released them"
              : "has released them and this one has not acquired them");
    }
    return fmt::format(
        "{}, on queue family {}, but family {} {}. Transfer their ownership with a barrier on "
        "each queue, or use VK_SHARING_MODE_CONCURRENT",
        act_, hazard_.thread->queueFamily, family,
        hazard_.kind == Kind::unreleased ? "owns them and has not released them"
                                         : "has released them and nothing has acquired them");
  }

  std::string hostAccess() const {
    const std::string read =
        fmt::format("the host reads among {}, which {} wrote in {},", place_, device_, site_);
    switch (hazard_.kind) {
      case Kind::hostOverwrite:
        return fmt::format(
            "{}, and the host changes them before it has waited for that. Wait for a fence or a "
            "timeline semaphore first, or give each submission in flight its own bytes",
            act_);
      case Kind::hostFlush:
        return fmt::format(
            "{}, but the host has changed them in non-coherent memory and not flushed them. Call "
            "vkFlushMappedMemoryRanges before the submission",
            act_);
      case Kind::hostEarly:
        return read +
               " before it has waited for that. Wait for a fence or a timeline semaphore first";
      case Kind::hostInvalidate:
        return read +
               " from non-coherent memory. Call vkInvalidateMappedMemoryRanges after the wait";
      default:
        return fmt::format(
            "{} and no barrier makes them visible to the host. A fence does not: end the commands "
            "with a barrier from {} to HOST with HOST_READ",
            read, check::describe(hazard_.access));
    }
  }

  const Hazard& hazard_;
  StringTable& strings_;
  const std::string& place_;
  std::string otherSite_;
  uint32_t other_;
  std::string site_;
  std::string device_;
  /// The access at fault.
  std::string act_;
};

}  // namespace

const char* idOf(const Hazard& hazard) {
  const bool presents = isPresent(hazard.accessKind);
  // Stale bytes keep one id whatever the verdict, so that one suppression covers them.
  if (hazard.state == State::stale && !presents) return "Tandem-stale-read";
  switch (hazard.kind) {
    case Kind::missingTransfer:
      return presents ? "Tandem-present-unrendered" : "Tandem-missing-transfer";
    case Kind::pendingTransfer: return "Tandem-missing-transfer-pending";
    case Kind::uninitialized:
      return presents ? "Tandem-present-unrendered" : "Tandem-uninitialized-read";
    case Kind::staleRead: return presents ? "Tandem-present-stale" : "Tandem-stale-read";
    case Kind::race:
      if (otherIs(hazard, Thread::Kind::presentationEngine)) return "Tandem-present-unacquired";
      return involvesPresent(hazard) ? "Tandem-present-unfinished" : "Tandem-race";
    case Kind::unreleased:
    case Kind::unacquired: return "Tandem-ownership";
    case Kind::outsideArea: return "Tandem-outside-area";
    case Kind::hostOverwrite: return "Tandem-host-access-overwrite";
    case Kind::hostBarrier: return "Tandem-host-access-barrier";
    case Kind::hostEarly: return "Tandem-host-access-early";
    case Kind::hostFlush: return "Tandem-host-access-flush";
    case Kind::hostInvalidate: return "Tandem-host-access-invalidate";
    default: return "Tandem-peer-access";
  }
}

bool isWarning(const Hazard& hazard) {
  return hazard.doubtful || hazard.kind == Kind::staleRead || hazard.kind == Kind::pendingTransfer;
}

bool crossesLogicalDevices(const Hazard& hazard) {
  return hazard.thread != nullptr && hazard.otherThread != nullptr &&
         hazard.thread->logicalDevice != hazard.otherThread->logicalDevice;
}

const char* verbOf(AccessKind kind) {
  if (kind == AccessKind::fragmentWrite) return "draws";
  if (kind == AccessKind::transition) return "changes the layout of";
  return writesMemory(kind) ? "writes" : "reads";
}

std::string describe(const Hazard& hazard, const std::string& place, StringTable& strings) {
  return Wording{hazard, place, strings}.whole() + ".";
}

}  // namespace tandem::check
