// What the buggy programs share: two devices, named resources, and the usual split of a frame.
#pragma once

#include <string>
#include <vector>

#include "tests/api/group/group.hpp"
#include "tests/programs/presenting.hpp"

namespace tandem::test::bugs {

constexpr VkExtent2D frameSize{64, 32};
constexpr VkRect2D wholeFrame{{}, frameSize};
constexpr VkRect2D leftHalf{{0, 0}, {32, 32}};
constexpr VkRect2D rightHalf{{32, 0}, {32, 32}};
constexpr VkFormat frameFormat = VK_FORMAT_R8G8B8A8_UNORM;

constexpr uint32_t first = 0b01;
constexpr uint32_t second = 0b10;
constexpr uint32_t both = 0b11;

constexpr const char* gradient = R"(
  layout(location = 0) out vec4 color;
  void main() { color = vec4(gl_FragCoord.xy / vec2(64, 32), 0.2, 1); })";

class Lab : public Group {
 public:
  /// It has two devices and can present, unless `options.adjust` is given and says otherwise.
  explicit Lab(const GroupOptions& options = {});

  /// Never written, with an instance on each device.
  Buffer buffer(const char* name, uint32_t words = 64, const BufferOptions& options = {});
  /// Zeros, with an instance on each device.
  Buffer zeros(const char* name, uint32_t words = 64);
  /// Zeros that all devices share.
  Buffer hostBuffer(const char* name, uint32_t words = 64);
  /// Through it, every device reaches the instance of `owner`.
  Buffer peer(const char* name, const Buffer& buffer, uint32_t owner);
  /// Of the frame's size, and never written.
  Image image(const char* name, ImageOptions options = {});
  Image peer(const char* name, const Image& image, uint32_t owner);
  Target target(const Image& image, TargetOptions options = {});
  Binding texture(const Image& image, VkFilter filter = VK_FILTER_NEAREST);
  /// `body` is the inside of `main`, run by 64 workgroups of one invocation `i`. Binding n is the
  /// array of words `b<n>`.
  Pipeline kernel(const char* name, const std::vector<Buffer>& buffers, const std::string& body);

  /// Records `recorder` under a debug label.
  void labelled(VkCommandBuffer commands, const char* label, const std::function<void()>& recorder);
};

/// For a lab that is an ordinary GPU. The functions below that take or set a mask need two devices.
GroupOptions oneDevice();

/// A fragment shader whose colour is an expression of the texture `source` and the position `at`.
std::string sampling(const std::string& expression);

/// A pass with one draw over the devices of the mask. Each covers the whole frame.
void drawFrame(VkCommandBuffer commands, const Target& target, const Pipeline& pipeline,
               uint32_t mask = both);
/// Device 0 draws the left half, and device 1 the right.
void drawSplit(VkCommandBuffer commands, const Target& target, const Pipeline& pipeline,
               const std::vector<VkRect2D>& areas = {leftHalf, rightHalf});
// These, like the two above, end with an ordinary barrier under the mask `both`.
void dispatch(VkCommandBuffer commands, const Pipeline& kernel, uint32_t mask, uint32_t base = 0,
              uint32_t count = 64);
void copy(VkCommandBuffer commands, uint32_t mask, const Buffer& from, const Buffer& to,
          uint32_t firstWord = 0, uint32_t words = 64);
void copy(VkCommandBuffer commands, uint32_t mask, const Image& from, const Image& to,
          const VkRect2D& area);
void fillAll(VkCommandBuffer commands, uint32_t mask, const Buffer& buffer, uint32_t value);
void groupBarrier(VkCommandBuffer commands);

struct Bug {
  const char* name;
  /// The finding that it gives, and the debug name of its object.
  const char* kind;
  const char* object;
  /// With `fixed`, it is the corrected twin.
  void (*run)(Lab& lab, bool fixed);
  /// For `tandem run`.
  const char* flags = "";
  GroupOptions options;
  /// All its findings are warnings, so the run exits with 0.
  bool warning = false;
};

std::vector<Bug> transferBugs();
std::vector<Bug> orderBugs();
std::vector<Bug> accessBugs();
std::vector<Bug> presentBugs();
std::vector<Bug> submissionBugs();
std::vector<Bug> acquireBugs();
std::vector<Bug> barrierBugs();
std::vector<Bug> hostBugs();
std::vector<Bug> layoutBugs();
std::vector<Bug> ownershipBugs();
std::vector<Bug> passBugs();
std::vector<Bug> queueBugs();
std::vector<Bug> readbackBugs();
std::vector<Bug> sharingBugs();
std::vector<Bug> undefinedBugs();
std::vector<Bug> shaderBugs();
std::vector<Bug> thoroughBugs();

}  // namespace tandem::test::bugs
