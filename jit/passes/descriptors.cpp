// The pass that knows the pipeline layout, and how descriptors and push constants are stored.
#include "jit/abi/descriptors.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstddef>
#include <map>

#include "jit/passes/rewrite.hpp"

namespace tandem::jit::passes {
namespace {

Scalar bindings(ir::Builder& builder) {
  return builder.builtin(ir::Builtin::bindings, Type::pointer);
}

const BindingPlace& findBinding(Scalar resource, const ShaderSource& source) {
  const auto wanted = resource.node().detail<ir::ResourceBinding>();
  const auto place = std::ranges::find_if(source.layout, [&](const BindingPlace& candidate) {
    return candidate.set == wanted.set && candidate.binding == wanted.binding &&
           candidate.count != 0;
  });
  if (place == source.layout.end() || wanted.set >= maxDescriptorSets)
    throw ir::ShaderError{fmt::format("it uses set {}, binding {}, which the pipeline layout lacks",
                                      wanted.set, wanted.binding)};
  return *place;
}

/// The index of a resource in its binding. One out of range is clamped, so that the descriptor can
/// always be read.
Scalar elementOf(Scalar resource, const BindingPlace& binding) {
  return apply(Op::minimumUnsigned, resource.operand(0), binding.count - 1);
}

Scalar descriptorAt(const BindingPlace& binding, Scalar element) {
  return element.builder->emit(Op::descriptor, Type::pointer, {element + binding.firstDescriptor},
                               binding.set);
}

Scalar lowerPushConstants(ir::Builder& builder) {
  const Scalar pointer = apply(Op::offsetPointer, bindings(builder),
                               builder.constant(Type::i64, offsetof(Bindings, pushConstants)));
  return makeBuffer(pointer, builder.integer(maxPushConstantBytes), {}, {ir::Memory::constant});
}

size_t offsetOf(ir::ImageProperty property) {
  switch (property) {
    case ir::ImageProperty::width: break;
    case ir::ImageProperty::height: return offsetof(ImageDescriptor, height);
    case ir::ImageProperty::depth: return offsetof(ImageDescriptor, depth);
    case ir::ImageProperty::layers: return offsetof(ImageDescriptor, layers);
    case ir::ImageProperty::levels: return offsetof(ImageDescriptor, levels);
    case ir::ImageProperty::samples: return offsetof(ImageDescriptor, samples);
  }
  return offsetof(ImageDescriptor, width);
}

/// The descriptor that a `resource` or a `resourceBuffer` node has chosen.
struct Choice {
  Scalar descriptor;
  ir::ResourceBinding binding;
  Scalar element;
  /// How many elements the array has, in both the shader and the layout.
  uint32_t length = 1;
};

class DescriptorLowering {
 public:
  explicit DescriptorLowering(const PassContext& context)
      : shader_{context.shader}, source_{context.source} {}

  Scalar lower(Scalar node) {
    switch (node.node().op) {
      case Op::resource: {
        const BindingPlace& binding = findBinding(node, source_);
        const Scalar descriptor = descriptorAt(binding, elementOf(node, binding));
        if (source_.instrumented) choices_[descriptor.id] = choiceOf(node, binding, descriptor);
        return descriptor;
      }
      case Op::resourceBuffer: return lowerResourceBuffer(node);
      case Op::pushConstants: return lowerPushConstants(*node.builder);
      case Op::imageBuffer: return lowerImageBuffer(node.operand(0));
      case Op::imageQuery:
        return imageField(node.operand(0), offsetOf(node.node().detail<ir::ImageProperty>()),
                          Type::i32);
      default:
        if (source_.instrumented) checkAccess(node);
        return node;
    }
  }

 private:
  static Choice choiceOf(Scalar resource, const BindingPlace& binding, Scalar descriptor) {
    const uint64_t declared = resource.operand(1) ? resource.operand(1).known().value_or(0) : 0;
    return {
        descriptor, resource.node().detail<ir::ResourceBinding>(), resource.operand(0),
        declared == 0 ? binding.count : std::min(static_cast<uint32_t>(declared), binding.count)};
  }

  static Scalar lifetimeOf(Scalar descriptor, FaultKind part) {
    return loadField(descriptor,
                     part == FaultKind::sampler ? offsetof(Descriptor, samplerLifetime)
                                                : offsetof(Descriptor, lifetime),
                     Type::i32);
  }

  /// Whether a descriptor's resource, or its sampler, is written and still exists.
  Scalar isValid(Scalar descriptor, FaultKind part) const {
    const Scalar token = lifetimeOf(descriptor, part);
    const Scalar table =
        loadField(descriptor.builder->builtin(ir::Builtin::instrumentation, Type::pointer),
                  offsetof(InstrumentationContext, lifetimes), Type::pointer);
    const Scalar alive = equal(loadField(table, 0, Type::i32, token & lifetimeIndexMask), token);
    if (part == FaultKind::sampler || source_.nullDescriptors) return alive;
    return alive & ~equal(loadField(descriptor, offsetof(Descriptor, buffer), Type::i64), 0);
  }

  static void report(const Choice& choice, FaultKind part, Scalar valid) {
    ir::Builder& builder = *valid.builder;
    const auto check = [&](FaultKind kind, Scalar holds, Scalar limit) {
      const ShaderFault fault{choice.binding.binding, static_cast<uint16_t>(choice.binding.set),
                              kind};
      if (holds.known() != 1)
        builder.emit(Op::check, Type::none, {holds, choice.element, limit}, ir::toImmediate(fault));
    };
    const Scalar inside = below(choice.element, choice.length);
    check(FaultKind::descriptorIndex, inside, builder.integer(choice.length));
    check(part, valid | ~inside, lifetimeOf(choice.descriptor, part));
  }

  /// Checks a use of an image or a sampler, and returns whether the use may go ahead.
  Scalar checkUse(Scalar descriptor, FaultKind part) {
    const Scalar valid = isValid(descriptor, part);
    const auto choice = choices_.find(descriptor.id);
    if (choice == choices_.end()) return valid;
    report(choice->second, part, valid);
    return valid & below(choice->second.element, choice->second.length);
  }

  void checkAccess(Scalar node) {
    if (node.node().op != Op::readImage && node.node().op != Op::writeImage) {
      const auto buffer = buffers_.find(node.operand(0).id);
      if (buffer != buffers_.end())
        report(buffer->second.first, FaultKind::resource, buffer->second.second);
      return;
    }
    using Operand = ir::ImageOperand;
    Scalar usable = checkUse(node.operand(Operand::image), FaultKind::resource);
    if (const Scalar sampler = node.operand(Operand::sampler))
      usable = usable & checkUse(sampler, FaultKind::sampler);
    auto checks =
        ir::fromImmediate<ir::ImageChecks>(node.operand(Operand::checks).known().value_or(0));
    checks.reportsBounds =
        node.node().detail<ir::ImageOperation>().action != ir::ImageAction::readInput &&
        !(checks.texelBuffer ? source_.robustBufferAccess : source_.robustImageAccess);
    std::vector<ir::Id>& operands = shader_.nodes[node.id].operands;
    operands[Operand::checks] = node.builder->constant(Type::i32, ir::toImmediate(checks)).id;
    operands.push_back(usable.id);
  }

  Scalar lowerResourceBuffer(Scalar resource) {
    ir::Builder& builder = *resource.builder;
    const BindingPlace& binding = findBinding(resource, source_);
    const Scalar element = elementOf(resource, binding);
    const Scalar descriptor = descriptorAt(binding, element);
    if (binding.type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK)
      return makeBuffer(descriptor, builder.integer(binding.count), {}, {ir::Memory::constant});

    const Scalar start = loadField(descriptor, offsetof(Descriptor, buffer), Type::i64);
    Scalar address = start;
    if (isDynamicBuffer(binding.type)) {
      const Scalar index = element + binding.firstDynamicOffset;
      const Scalar offset =
          loadField(bindings(builder), offsetof(Bindings, dynamicOffsets), Type::i32, index);
      address = address + convertUnsigned(Type::i64, offset);
    }
    const bool readOnly = binding.type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER ||
                          binding.type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC;
    const ir::BufferInfo info{.memory = readOnly ? ir::Memory::constant : ir::Memory::device,
                              .robust = source_.robustBufferAccess,
                              .nullable = source_.instrumented};
    const Scalar pointer = resolveAddress(address);
    const Scalar bytes = loadField(descriptor, offsetof(Descriptor, bufferBytes), Type::i32);
    if (!source_.instrumented) return makeBuffer(pointer, bytes, address, info);

    // An unusable buffer acts as a null one, and is reported only where it is accessed.
    const Choice choice = choiceOf(resource, binding, descriptor);
    const Scalar valid = isValid(descriptor, FaultKind::resource);
    const Scalar usable = valid & below(choice.element, choice.length) & ~equal(start, 0);
    const Scalar buffer =
        makeBuffer(pointer, select(usable, bytes, 0), select(usable, address, 0), info);
    buffers_[buffer.id] = {choice, valid};
    return buffer;
  }

  Scalar imageField(Scalar descriptor, size_t offset, Type type) {
    const Scalar usable =
        source_.instrumented ? checkUse(descriptor, FaultKind::resource) : Scalar{};
    return loadField(loadField(descriptor, offsetof(Descriptor, image), Type::pointer), offset,
                     type, {}, usable);
  }

  // A texel outside the image is located at offset -1, which even the largest size rejects.
  Scalar lowerImageBuffer(Scalar descriptor) {
    const Scalar address = imageField(descriptor, offsetof(ImageDescriptor, address), Type::i64);
    return makeBuffer(resolveAddress(address), descriptor.builder->integer(INT32_MAX), address,
                      {.robust = true, .ofImage = true});
  }

  ir::Shader& shader_;
  const ShaderSource& source_;
  /// For an instrumented shader: the choice behind each `descriptor` node of an image or a sampler,
  /// and that behind each `buffer` node together with its `isValid`.
  std::map<ir::Id, Choice> choices_;
  std::map<ir::Id, std::pair<Choice, Scalar>> buffers_;
};

}  // namespace

void lowerDescriptors(const PassContext& context) {
  DescriptorLowering lowering{context};
  rewriteNodes(
      context,
      {Op::resource, Op::resourceBuffer, Op::pushConstants, Op::imageBuffer, Op::imageQuery,
       Op::load, Op::store, Op::atomic, Op::bufferSize, Op::readImage, Op::writeImage},
      [&](Scalar node) { return lowering.lower(node); });
}

}  // namespace tandem::jit::passes
