#include "jit/ir/verifier.hpp"

#include <fmt/core.h>

#include <map>
#include <utility>

#include "jit/ir/op_info.hpp"
#include "jit/ir/printer.hpp"

namespace tandem::jit::ir {
namespace {

/// Walks the shader in program order. The definitions that dominate the current position form one
/// path of the dominator tree, which ends at `last_` and is marked in `available_`.
class Verifier {
 public:
  Verifier(const Shader& shader, Form form)
      : shader_{shader},
        form_{form},
        placed_(shader.nodes.size()),
        available_(shader.nodes.size()),
        dominator_(shader.nodes.size()) {}

  void run() { checkRegion(shader_.body); }

 private:
  /// A scope or a loop that encloses the current position.
  struct Open {
    std::vector<Id> jumps;
    /// The last definition that dominates all of `jumps`.
    Id commonDominator = 0;
  };

  [[noreturn]] void fail(Id id, std::string_view fault) const {
    throw InvalidIr{fmt::format("`{}`: {}", printNode(shader_, id), fault)};
  }

  [[gnu::noinline]] void require(bool holds, Id id, std::string_view fault) const {
    if (!holds) fail(id, fault);
  }

  [[gnu::noinline]] void place(Id id) {
    if (id == 0 || id >= shader_.nodes.size()) throw InvalidIr{"a listed node does not exist"};
    require(!placed_[id], id, "it is listed twice");
    placed_[id] = true;
    require(form_ != Form::closed || shader_.nodes[id].type != Type::f16, id, "f16 is not lowered");
  }

  void define(Id id) {
    dominator_[id] = std::exchange(last_, id);
    available_[id] = true;
  }

  /// Goes back to the position just after the definition `id`.
  void resumeAfter(Id id) {
    Id shared = id;
    while (shared != 0 && !available_[shared]) shared = dominator_[shared];
    for (; last_ != shared; last_ = dominator_[last_]) available_[last_] = false;
    for (Id each = id; each != shared; each = dominator_[each]) available_[each] = true;
    last_ = id;
  }

  /// Returns whether control can reach the end of the region. It recurses as deep as constructs
  /// nest, so the checks that build messages are kept out of line, and its frames stay small.
  bool checkRegion(const Region& region) {
    bool reachable = true;
    for (const Id id : region) {
      place(id);
      require(reachable, id, "it follows the end of its region");
      checkNode(id);
      const Op op = shader_.nodes[id].op;
      if (op == Op::jump) checkJump(id);
      if (op == Op::branch) checkBranch(id);
      if (op == Op::scope || op == Op::loop) checkTarget(id);
      if (opInfo(op).results != Results::none) define(id);
      reachable = op == Op::scope ? !shader_.construct(id).jumps.empty()
                                  : op != Op::jump && !isConstruct(op);
    }
    return reachable;
  }

  void checkInnerRegion(Id construct, const Region& region) {
    require(!checkRegion(region), construct, "one of its regions does not end in a jump");
  }

  void checkBranch(Id id) {
    const Construct& construct = shader_.construct(id);
    require(construct.phis.empty() && construct.jumps.empty(), id, "a branch has phis or jumps");
    const Id before = last_;
    checkInnerRegion(id, construct.body);
    resumeAfter(before);
    checkInnerRegion(id, construct.otherwise);
  }

  void checkTarget(Id id) {
    const Construct& construct = shader_.construct(id);
    const bool isLoop = shader_.nodes[id].op == Op::loop;
    require(construct.otherwise.empty(), id, "only a branch has two regions");
    for (const Id phi : construct.phis) {
      place(phi);
      require(shader_.nodes[phi].op == Op::phi, id, "one of its phis is another kind of node");
    }
    if (isLoop) {
      checkPhiSources(id, construct);
      for (const Id phi : construct.phis) define(phi);
    }

    const Id before = last_;
    const Open& open = open_[id];
    checkInnerRegion(id, construct.body);
    require(open.jumps == construct.jumps, id, "its list of jumps is wrong");
    resumeAfter(form_ == Form::closed || open.jumps.empty() ? before : open.commonDominator);
    open_.erase(id);
    if (!isLoop)
      for (const Id phi : construct.phis) define(phi);
  }

  [[gnu::noinline]] void checkJump(Id id) {
    const auto target = static_cast<Id>(shader_.nodes[id].immediate);
    const auto found = open_.find(target);
    require(found != open_.end(), id, "its target is not a scope or a loop around it");
    checkPhiSources(id, shader_.construct(target));
    Open& open = found->second;
    if (open.jumps.empty()) open.commonDominator = last_;
    while (open.commonDominator != 0 && !available_[open.commonDominator])
      open.commonDominator = dominator_[open.commonDominator];
    open.jumps.push_back(id);
  }

  [[gnu::noinline]] void checkPhiSources(Id id, const Construct& target) const {
    const std::vector<Id>& sources = shader_.nodes[id].operands;
    require(sources.size() == target.phis.size(), id, "it does not have one value for each phi");
    for (size_t index = 0; index < sources.size(); ++index)
      require(sources[index] != 0 &&
                  shader_.nodes[sources[index]].type == shader_.nodes[target.phis[index]].type,
              id, "a value does not have its phi's type");
  }

  [[gnu::noinline]] void checkNode(Id id) const {
    const Node& node = shader_.nodes[id];
    const OpInfo info = opInfo(node.op);
    require(node.op != Op::constant && node.op != Op::phi, id, "it may not be in a region");
    require(info.results == Results::none || node.type != Type::none, id, "it has no type");
    const bool abstract =
        info.abstract || (node.op == Op::builtin && builtinInfo(node.detail<Builtin>()).abstract);
    require(!abstract || form_ == Form::abstract, id, "it is not lowered");
    for (const Id operand : node.operands)
      if (operand != 0) checkUse(id, operand);
    checkSignature(id, info.operands);
    checkOperation(id);
  }

  void checkUse(Id user, Id operand) const {
    require(operand < shader_.nodes.size(), user, "an operand does not exist");
    const Op source = shader_.nodes[operand].op;
    if (source != Op::constant && !available_[operand])
      fail(user, fmt::format("%{} is not available here", operand));
    require((opInfo(source).results == Results::several) == (shader_.nodes[user].op == Op::extract),
            user, "only extract uses a node with several results, and it uses no other");
  }

  /// Whether a type matches one letter of `OpInfo::operands`.
  bool matches(const Node& node, char letter, Type type) const {
    switch (letter) {
      case 'b': return type == Type::boolean;
      case 'i': return type == Type::i32;
      case 'l': return type == Type::i64;
      case 'p': return type == Type::pointer;
      case 'T': return type == node.type;
      case 'S': return type == shader_.nodes[node.operands[0]].type;
      default: return true;
    }
  }

  void checkSignature(Id id, std::string_view signature) const {
    const Node& node = shader_.nodes[id];
    size_t next = 0;
    while (!signature.empty()) {
      const char letter = signature[0];
      const bool repeats = signature.substr(1).starts_with('*');
      const bool optional = repeats || signature.substr(1).starts_with('?');
      signature.remove_prefix(optional ? 2 : 1);
      do {
        const Id operand = next < node.operands.size() ? node.operands[next] : 0;
        if (operand == 0 && !optional) fail(id, fmt::format("operand {} is missing", next));
        if (operand != 0 && !matches(node, letter, shader_.nodes[operand].type))
          fail(id, fmt::format("operand {} has the wrong type", next));
        ++next;
      } while (repeats && next < node.operands.size());
    }
    require(next >= node.operands.size(), id, "it has too many operands");
  }

  /// The rules that a signature cannot express.
  void checkOperation(Id id) const {
    const Node& node = shader_.nodes[id];
    const auto first = [&]() -> const Node& { return shader_.nodes[node.operands[0]]; };
    if (isComparison(node.op)) require(node.type == Type::boolean, id, "it is not boolean");
    if (isConstruct(node.op))
      require(node.immediate < shader_.constructs.size(), id, "its construct does not exist");
    switch (node.op) {
      case Op::bitcast:
        return require(bitsOf(node.type) == bitsOf(first().type), id, "it changes the width");
      case Op::extract:
        return require(
            node.immediate < (first().op == Op::load ? first().detail<Access>().count : 4U), id,
            "its operand has no such result");
      case Op::load:
      case Op::store: {
        const uint32_t count = node.detail<Access>().count;
        require(count == 1 || (count > 1 && count <= 4 && bytesOf(node.type) == 4), id,
                "it accesses neither one value nor up to four of 32 bits");
        return require(node.op == Op::load || node.operands.size() == AccessOperand::value + count,
                       id, "it does not have as many values as it stores");
      }
      case Op::atomic:
        return require((node.detail<Access>().atomic == AtomicOp::compareExchange) ==
                           (node.operands.size() > AccessOperand::comparand),
                       id, "compareExchange, and no other atomic, has a comparand");
      case Op::loadLocal:
      case Op::storeLocal:
        return require(node.immediate < shader_.localArrays.size() &&
                           shader_.localArrays[node.immediate].element == node.type,
                       id, "there is no such array of its type");
      case Op::readImage:
      case Op::writeImage:
        require(node.operands.size() >= ImageOperand::count, id, "it lacks some image operands");
        return require(node.detail<ImageOperation>().usesSampler() ==
                           (node.operands[ImageOperand::sampler] != 0),
                       id, "sampling, and no other action, has a sampler");
      case Op::output:
      case Op::loadStageIo:
      case Op::storeStageIo:
        return require(node.immediate < StageIoLayout::words, id, "there is no such word");
      default: return;
    }
  }

  const Shader& shader_;
  Form form_;
  std::vector<bool> placed_;
  std::vector<bool> available_;
  /// Each definition's immediate dominator among the definitions, or 0.
  std::vector<Id> dominator_;
  Id last_ = 0;
  std::map<Id, Open> open_;
};

}  // namespace

void verify(const Shader& shader, Form form) { Verifier{shader, form}.run(); }

}  // namespace tandem::jit::ir
