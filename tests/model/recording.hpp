// Random commands that go into a command buffer and into the model at the same time.
#pragma once

#include <string>

#include "tests/model/world.hpp"

namespace tandem::test::model {

/// What all parts of one seed's stream share.
struct Stream {
  World& world;
  Random& random;
  Ordering ordering;
  /// A line for each step, to explain a failure.
  std::string log;
  /// Leave out the first barrier between devices that is needed.
  bool dropsBarrier = false;
  bool droppedBarrier = false;
  /// Whether a command has looked at a word that is `neverWritten`.
  bool usedUnwritten = false;
  /// Whether such a word was copied to host memory.
  bool downloadedUnwritten = false;
};

std::string describe(const VkRect2D& rectangle);
/// Never empty.
VkRect2D randomPart(Random& random, const VkRect2D& whole);

class Recording {
 public:
  /// `submitted` is the mask of the devices that will be given the buffer.
  static VkCommandBuffer generate(Stream& stream, uint32_t queue, uint32_t submitted,
                                  bool secondary = false);

  Stream& stream() const { return stream_; }
  VkCommandBuffer commands() const { return commands_; }
  uint32_t beginMask() const { return beginMask_; }
  uint32_t currentMask() const { return currentMask_; }
  /// SUB-1: the devices of a mask that really run a command.
  Words running(uint32_t mask) const { return bitsOf(mask & submitted_); }

  void note(const std::string& line) { stream_.log += line + "\n"; }
  void setMask(uint32_t mask);
  /// For a mask that a command sets as a side effect.
  void assumeMask(uint32_t mask) { currentMask_ = mask; }
  /// Records the weakest barrier that orders the accesses after all that they conflict with.
  /// False if none does: the command must then be left out.
  bool admit(const std::vector<Access>& accesses);

 private:
  Recording(Stream& stream, VkCommandBuffer commands, uint32_t queue, uint32_t submitted,
            uint32_t beginMask);

  /// As `admit`, for a command of the current mask with one region to write, and one to read.
  bool admitCommand(const Region& written, const Region& read = {});
  void addBarrier(bool acrossDevices);
  void addFill();
  void addClear();
  void addCopy();
  void addDispatch();
  void addSecondary();

  Stream& stream_;
  Random& random_;
  VkCommandBuffer commands_;
  uint32_t queue_;
  uint32_t submitted_;
  uint32_t beginMask_;
  uint32_t currentMask_;
};

/// A whole render pass, with random masks, areas, views, draws and clears.
void addRenderPass(Recording& recording);

}  // namespace tandem::test::model
