#include "wsi/swapchain.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <utility>

#include "base/format.hpp"
#include "base/log.hpp"
#include "devgroup/diagnostics/report_records.hpp"
#include "platform/clock.hpp"
#include "wsi/capture.hpp"

namespace tandem::wsi {
namespace {

using group::DeviceIndex;
using Clock = std::chrono::steady_clock;

}  // namespace

VkRect2D presentRectangle(VkExtent2D window, uint32_t position, uint32_t count) {
  const uint32_t left = window.width * position / count;
  const uint32_t right = window.width * (position + 1) / count;
  return {{static_cast<int32_t>(left), 0}, {right - left, window.height}};
}

Result<std::unique_ptr<Swapchain>> Swapchain::make(group::Group& group, const Window& window,
                                                   const Settings& settings,
                                                   SwapchainOptions options) {
  std::unique_ptr<Swapchain> made{new Swapchain{group, window, settings, std::move(options)}};
  auto claim = WindowClaim::make(window);
  if (!claim) return claim.error();
  made->claim_ = std::move(*claim);
  // Captures must not show through where the window would not.
  if (const auto state = window.state(); state && !state->hasAlpha)
    made->options_.canvas.opaque = true;
  for (uint32_t image = 0; image < made->options_.imageCount; ++image) {
    auto memory = group::Memory::allocate(group, made->layout_.bytes(), group::Locality::device,
                                          group.everyDevice());
    if (!memory) return memory.error();
    made->memory_.push_back(std::move(*memory));
    made->freeImages_.push_back(image);
  }
  auto canvas = window.makeCanvas(made->options_.canvas);
  if (!canvas) return canvas.error();
  made->canvas_ = std::move(*canvas);
  return made;
}

Swapchain::Swapchain(group::Group& group, const Window& window, const Settings& settings,
                     SwapchainOptions options)
    : group_{group},
      window_{window},
      settings_{settings},
      options_{std::move(options)},
      layout_{options_.shape},
      presents_(options_.imageCount) {}

Swapchain::~Swapchain() { awaitFrames(); }

VkResult Swapchain::status() const {
  if (group_.monitor().lost()) return VK_ERROR_DEVICE_LOST;
  if (failure_ != VK_SUCCESS) return failure_;
  return resized_ ? VK_SUBOPTIMAL_KHR : VK_SUCCESS;
}

VkResult Swapchain::acquire(uint64_t timeoutNanoseconds, uint32_t& image) {
  if (!claim_) return VK_ERROR_OUT_OF_DATE_KHR;
  const Clock::time_point deadline = deadlineAfter(timeoutNanoseconds);
  if (const auto state = canvas_->pollWindow(deadline); state) {
    const VkExtent2D ours = options_.canvas.extent;
    const VkExtent2D theirs = state->extent.value_or(ours);
    resized_ = theirs.width != ours.width || theirs.height != ours.height;
  } else {
    fail(state.error());
  }

  std::unique_lock lock{ringMutex_};
  ringChanged_.wait_until(lock, deadline, [this] { return !freeImages_.empty() || status() < 0; });
  const VkResult result = status();
  if (result < 0) return result;
  if (freeImages_.empty()) return timeoutNanoseconds == 0 ? VK_NOT_READY : VK_TIMEOUT;
  image = freeImages_.front();
  freeImages_.erase(freeImages_.begin());
  return result;
}

Frame Swapchain::beginFrame(uint32_t image) {
  const auto giveBack = [image](Swapchain* self) {
    // Notifying under the lock keeps the destructor from finishing before this does.
    const std::lock_guard lock{self->ringMutex_};
    self->freeImages_.push_back(image);
    --self->framesOnTheirWay_;
    self->ringChanged_.notify_all();
  };
  Frame frame{.image = image, .captureStem = nextCaptureStem(settings_)};
  {
    const std::lock_guard lock{ringMutex_};
    ++framesOnTheirWay_;
    ringChanged_.notify_all();
  }
  frame.loan = {this, giveBack};
  return frame;
}

void Swapchain::awaitFrames() {
  std::unique_lock lock{ringMutex_};
  ringChanged_.wait(lock, [this] { return framesOnTheirWay_ == 0; });
}

// The simulated display refreshes at each multiple of its period. A frame that finds the current
// refresh unused is shown at once, as nothing can tell that from a frame that was just in time.
bool Swapchain::awaitRefresh() {
  if (!window_.needsRefreshClock() || settings_.refreshRate == 0 ||
      options_.presentMode == VK_PRESENT_MODE_IMMEDIATE_KHR)
    return true;
  const auto isReplaced = [this] {
    return options_.presentMode == VK_PRESENT_MODE_MAILBOX_KHR && framesOnTheirWay_ > 1;
  };
  std::unique_lock lock{ringMutex_};
  ringChanged_.wait_until(lock, nextRefresh_, isReplaced);
  const Clock::time_point now = Clock::now();
  if (now < nextRefresh_) return false;
  const Clock::duration period = Clock::duration{std::chrono::seconds{1}} / settings_.refreshRate;
  nextRefresh_ = now - now.time_since_epoch() % period + period;
  return true;
}

void Swapchain::notifyObserver(const Frame& frame, group::QueueObserver& observer,
                               uint64_t sequence) {
  const bool inStrips = frame.mode == VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_MULTI_DEVICE_BIT_KHR;
  std::vector<group::PresentedTexels> shown;
  for (const DeviceIndex device : frame.devices) {
    const auto [offset, extent] = inStrips ? options_.presentRectangles[number(device)]
                                           : VkRect2D{{}, options_.canvas.extent};
    shown.push_back({device,
                     {frame.address,
                      instance(frame.image, device),
                      {offset.x, offset.y, 0},
                      {extent.width, extent.height, 1}}});
  }
  const bool composed = inStrips || frame.devices.count() != 1;
  observer.onPresent(frame.subject, presents_[frame.image], sequence,
                     composed ? group::AccessKind::presentComposed : group::AccessKind::present,
                     shown);
}

// The first few frames, and each that follows a new finding.
void Swapchain::addToReport(const Frame& frame, const Picture& picture) {
  constexpr uint32_t firstFrames = 2;
  constexpr uint32_t mostFrames = 12;
  const uint64_t index = framesShown_++;
  const uint64_t findings = group_.reporter().sentCount();
  if (std::exchange(findingsSeen_, findings) == findings && index >= firstFrames) return;
  if (framesInReport_ == mostFrames) return;
  ++framesInReport_;

  const auto [width, height] = picture.extent;
  const ImageLayout shown{{.format = VK_FORMAT_B8G8R8A8_UNORM, .extent = {width, height, 1}}};
  std::vector<group::ReportImage> images{
      {"presented", shown.surface(reinterpret_cast<std::byte*>(picture.pixels),
                                  VK_IMAGE_ASPECT_COLOR_BIT, 0, 0)}};
  for (const DeviceIndex device : group_.everyDevice()) {
    images.push_back(
        {fmt::format("device {}{}", number(device), frame.devices.has(device) ? "" : ", not shown"),
         instance(frame.image, device)});
  }
  group::recordFrame(
      *group_.options().reporting.folder,
      fmt::format("Frame {} of {}", index, group::describe(frame.subject.kind, frame.subject.name)),
      images);
}

void Swapchain::show(const Frame& frame, group::QueueObserver* observer, uint64_t sequence) {
  if (failure_ != VK_SUCCESS || group_.monitor().lost()) return;
  if (observer != nullptr) notifyObserver(frame, *observer, sequence);
  const std::lock_guard lock{canvasMutex_};
  const bool reachesWindow = awaitRefresh();
  // Captures, reports and the checks of a sum cover dropped frames too.
  if (!reachesWindow && !frame.captureStem && group_.options().reporting.folder == nullptr &&
      frame.mode != VK_DEVICE_GROUP_PRESENT_MODE_SUM_BIT_KHR)
    return;
  const Result<Picture> picture = canvas_->nextPicture();
  if (!picture) return fail(picture.error());

  if (frame.captureStem && settings_.captureInstances) {
    saveInstances(frame, *frame.captureStem, *picture);
  }
  report(frame, draw(*picture, regionsOf(frame)));
  if (frame.captureStem) save(*frame.captureStem + ".png", *picture);
  if (group_.options().reporting.folder != nullptr) addToReport(frame, *picture);
  if (!reachesWindow) return;
  if (const Result<void> shown = canvas_->show(); !shown) fail(shown.error());
}

Surface Swapchain::instance(uint32_t image, DeviceIndex device) const {
  return layout_.surface(memory_[image]->instance(device), VK_IMAGE_ASPECT_COLOR_BIT, 0, 0);
}

std::vector<Region> Swapchain::regionsOf(const Frame& frame) const {
  const VkExtent2D extent = options_.canvas.extent;
  if (frame.mode != VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_MULTI_DEVICE_BIT_KHR) {
    Region whole{.area = {{}, extent}};
    for (const DeviceIndex device : frame.devices) {
      whole.inputs.push_back(instance(frame.image, device));
    }
    return {whole};
  }

  std::vector<Region> strips;
  for (const DeviceIndex device : frame.devices) {
    strips.push_back({options_.presentRectangles[number(device)], {instance(frame.image, device)}});
  }
  // Black fills the gaps, which belong to devices outside the mask or outside the logical device.
  std::ranges::sort(strips, {}, [](const Region& strip) {
    return std::pair{strip.area.offset.x, strip.area.extent.width};
  });
  std::vector<Region> regions;
  int32_t covered = 0;
  const auto blackUpTo = [&](int32_t end) {
    regions.push_back({{{covered, 0}, {static_cast<uint32_t>(end - covered), extent.height}}});
  };
  for (const Region& strip : strips) {
    blackUpTo(strip.area.offset.x);
    regions.push_back(strip);
    covered = strip.area.offset.x + static_cast<int32_t>(strip.area.extent.width);
  }
  blackUpTo(static_cast<int32_t>(extent.width));
  return regions;
}

SumFindings Swapchain::draw(const Picture& picture, const std::vector<Region>& regions) {
  return composite(group_.workers(DeviceIndex{0}), picture, regions,
                   {.opaque = options_.canvas.opaque, .markOverflow = settings_.markSumOverflow});
}

void Swapchain::report(const Frame& frame, const SumFindings& findings) {
  if (findings.overflowed != 0) {
    group_.reporter().error("Tandem-present-sum-overflow", frame.subject,
                            fmt::format("the sum of instances {:#x} overflows in {} pixels. Keep "
                                        "each instance black outside its own part.",
                                        frame.devices.bits(), findings.overflowed));
  }
  if (findings.overlapped != 0 && formatInfo(options_.shape.format).numeric == Numeric::srgb) {
    group_.reporter().warn(
        "Tandem-present-sum-srgb", frame.subject,
        fmt::format("instances {:#x} overlap in {} pixels, where adding stored sRGB values differs "
                    "from adding light",
                    frame.devices.bits(), findings.overlapped));
  }
}

void Swapchain::save(const std::string& path, const Picture& picture) {
  const Result<void> saved = savePng(path, picture);
  if (!saved && !std::exchange(captureFailed_, true)) logError(saved.error().message);
}

void Swapchain::saveInstances(const Frame& frame, const std::string& stem, const Picture& scratch) {
  for (const DeviceIndex device : group_.everyDevice()) {
    draw(scratch, {{{{}, scratch.extent}, {instance(frame.image, device)}}});
    save(fmt::format("{}-device-{}.png", stem, number(device)), scratch);
  }
}

void Swapchain::fail(const Error& error) {
  if (!error.message.empty()) logError(error.message);
  failure_ = error.code;
}

}  // namespace tandem::wsi
