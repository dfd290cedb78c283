// A window that nobody sees, and that never makes a frame wait.
#include <fmt/format.h>

#include "wsi/window.hpp"

namespace tandem::wsi {
namespace {

class HeadlessCanvas final : public Canvas {
 public:
  explicit HeadlessCanvas(VkExtent2D extent)
      : extent_{extent}, pixels_{std::make_unique_for_overwrite<uint32_t[]>(pixelCount(extent))} {}

  Result<Picture> nextPicture() override { return Picture{pixels_.get(), extent_}; }
  Result<void> show() override { return {}; }
  Result<WindowState> pollWindow(std::chrono::steady_clock::time_point) override {
    return WindowState{};
  }

 private:
  VkExtent2D extent_;
  std::unique_ptr<uint32_t[]> pixels_;
};

class HeadlessWindow final : public Window {
 public:
  std::string identity() const override { return fmt::format("headless {}", fmt::ptr(this)); }
  Result<WindowState> state() const override { return WindowState{}; }

  Result<std::unique_ptr<Canvas>> makeCanvas(const CanvasOptions& options) const override {
    return std::make_unique<HeadlessCanvas>(options.extent);
  }
};

}  // namespace

std::unique_ptr<Window> makeHeadlessWindow() { return std::make_unique<HeadlessWindow>(); }

}  // namespace tandem::wsi
