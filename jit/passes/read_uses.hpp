// Finds which parts of what a load yields can have an effect (demanded bits), and when. A race over
// bits that the shader drops cannot change its results.
#pragma once

#include <cstdint>
#include <vector>

#include "jit/ir/builder.hpp"

namespace tandem::jit::passes {

struct ReadUse {
  /// A bit for each of the node's results that is used.
  uint8_t results = 0;
  /// How many of the lowest bits of each used result are shifted out.
  uint8_t unusedLowBits = 0;
  /// A boolean that is false where no result is used.
  ir::Scalar condition;
};

class ReadUses {
 public:
  /// Knows only the nodes that the shader has now.
  explicit ReadUses(const ir::Shader& shader);

  /// `read` is a load or an image read. The builder must append to just before it.
  ReadUse of(ir::Scalar read) const;

 private:
  struct Place {
    /// The node's number in program order.
    uint32_t position = 0;
    /// The innermost branch around the node, and whether the node is in its second arm.
    ir::Id branch = 0;
    bool otherwise = false;
    /// Only those on which a side effect depends.
    std::vector<ir::Id> users;
  };

  void visit(const ir::Region& region, ir::Id branch, bool otherwise);
  void noteUses(ir::Id user);
  ir::Scalar before(ir::Scalar read, ir::Id value, uint32_t depth = 0) const;
  ir::Scalar conditionOfUse(ir::Scalar read, ir::Id value, ir::Id user) const;
  ir::Scalar conditionOfUses(ir::Scalar read, ir::Id result) const;
  uint8_t unusedLowBits(ir::Id value, uint32_t depth = 0) const;

  const ir::Shader& shader_;
  std::vector<bool> used_;
  std::vector<Place> places_;
  uint32_t visited_ = 0;
};

}  // namespace tandem::jit::passes
