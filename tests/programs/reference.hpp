// What a program shows on Tandem, beside what it shows on lavapipe.
#pragma once

#include "tests/programs/screens.hpp"

namespace tandem::test {

/// Variables that give a program lavapipe in place of the driver under test.
Variables onLavapipe(Variables variables = {});

/// An X server whose screen still shows a program's last frame after the program has ended.
class Screen {
 public:
  /// `area` is where the program puts its window.
  explicit Screen(const VkRect2D& area);

  /// As `runCleanly`, for a program that ends by itself.
  std::string run(const Command& command, Variables variables = {}) const;
  /// For a program that runs until it is closed, which happens once it shows anything but black.
  void runUntilShown(const Command& command, Variables variables = {}) const;
  Pixels read() const;

 private:
  void closeTopWindow() const;

  VkRect2D area_;
  XServer server_;
  XConnection connection_;
  XWindow beneath_;
};

/// Filters may differ in their last bits, and a pixel on an edge may fall either way.
struct Likeness {
  /// In steps of a channel.
  int difference = 3;
  /// The share of pixels that may differ by more.
  double outliers = 0.0001;
};

/// Also checks that the reference is no blank picture.
void checkAlike(const Pixels& ours, const Pixels& reference, const Likeness& allowed = {});

/// Of the pixels that differ by more than is allowed.
double outlyingShare(const Pixels& ours, const Pixels& reference, const Likeness& allowed = {});

}  // namespace tandem::test
