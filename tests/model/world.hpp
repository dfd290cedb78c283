// A random logical device and random resources, each beside its counterpart in the model.
#pragma once

#include <deque>
#include <string>

#include "tests/model/model.hpp"
#include "tests/programs/presenting.hpp"

namespace tandem::test::model {

constexpr uint32_t bufferWords = 96;
constexpr uint32_t imageLayers = 3;
constexpr VkFormat colorFormat = VK_FORMAT_R32_UINT;
constexpr VkFormat depthStencilFormat = VK_FORMAT_D32_SFLOAT_S8_UINT;

/// A buffer, or one aspect of an image.
struct Resource {
  std::string name;
  Placement placement;
  VkBuffer buffer = VK_NULL_HANDLE;
  Descriptors descriptors;
  VkImage image = VK_NULL_HANDLE;
  VkImageView view = VK_NULL_HANDLE;
  VkImageAspectFlags aspect = VK_IMAGE_ASPECT_COLOR_BIT;

  const VkExtent3D& extent() const { return placement.allocation->extent; }
  Region region(const VkRect2D& rectangle, uint32_t layer = 0) const {
    return {&placement, rectangle, layer};
  }
};

/// A pass has colour, depth and stencil, or four samples of colour that it resolves.
struct PassKind {
  bool multiview = false;
  bool multisampled = false;
  bool dynamic = false;
  bool clears = false;

  auto operator<=>(const PassKind&) const = default;
};

/// Fragments write `drawnWord` and the depth `drawnDepth`, and add 1 to the stencil.
uint32_t drawnWord(uint32_t value, uint32_t device, uint32_t view, int x, int y);
float drawnDepth(uint32_t value);
/// Workgroup n puts this in word n.
uint32_t computedWord(uint32_t value, uint32_t device, uint32_t old);

/// A set of the bits of `within` that is not empty. Single bits and all bits are common.
uint32_t randomSubset(Random& random, uint32_t within);

class World {
 public:
  /// Consecutive numbers have 1 to 8 devices in turn.
  explicit World(uint64_t number, bool checked = false);

  Context& context() { return capturing_.context; }
  VkRect2D area() const { return {{}, extent_}; }
  uint32_t viewMask(const PassKind& kind) const { return kind.multiview ? viewMask_ : 0; }

  const std::vector<Resource>& buffers() const { return buffers_; }
  const std::vector<Resource>& images() const { return images_; }
  const Resource& depth() const { return depth_; }
  const Resource& stencil() const { return stencil_; }
  const Resource& samples() const { return samples_; }

  const Pipeline& compute() const { return compute_; }
  const Pipeline& graphics(PassKind kind) const;
  VkRenderPass renderPass(const PassKind& kind) const { return renderPasses_.at(kind); }

  /// Fills every instance with random words, on the devices and in the model.
  /// With `dropsOne`, one instance of an allocation that has several is left `neverWritten`.
  void scramble(Random& random, bool dropsOne = false);
  /// Where the devices' memory is not what the model says.
  std::string memoryErrors();
  /// Presents one of the images in a random mode, and compares the frame with the model's.
  std::string presentErrors(Random& random);
  /// Each resource's name, with the instances that each device finds.
  std::string describe() const;

 private:
  /// These two make an allocation with a probe on it, and an alias with a random binding.
  void addBuffers(const MemoryOptions& memory);
  void addImages(uint32_t instances, bool split);
  void addAttachments();
  void addPasses();
  Allocation& addAllocation(VkExtent3D extent, uint32_t instances);
  Placement place(Allocation& allocation, const Words& instances) const;
  Words randomIndices(uint32_t instances);
  Words probeIndices(uint32_t instances);
  Resource imageResource(std::string name, const Image& image, Placement placement);
  /// Each device copies its instances from or to the staging buffer.
  void transferInstances(bool toDevices);
  void forEachInstance(const std::function<void(const Resource& probe, uint32_t instance,
                                                size_t offset)>& visit) const;

  Random random_;
  Capturing capturing_;
  VkExtent2D extent_;
  uint32_t viewMask_;
  std::deque<Allocation> allocations_;
  std::vector<Resource> buffers_;
  std::vector<Resource> images_;
  /// Through these each device finds its own instance, if it has one.
  std::vector<Resource> probes_;
  Resource depth_;
  Resource stencil_;
  Resource samples_;
  Buffer staging_;
  Pipeline compute_;
  std::map<PassKind, VkRenderPass> renderPasses_;
  std::map<PassKind, Pipeline> pipelines_;
  VkSurfaceKHR surface_;
  Swapchain swapchain_;
};

}  // namespace tandem::test::model
