// The pass that knows the pipeline layout, and how descriptors and push constants are stored.
#include "jit/abi/descriptors.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstddef>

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

Scalar lowerResourceBuffer(Scalar resource, const ShaderSource& source) {
  ir::Builder& builder = *resource.builder;
  const BindingPlace& binding = findBinding(resource, source);
  const Scalar element = elementOf(resource, binding);
  const Scalar descriptor = descriptorAt(binding, element);
  if (binding.type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK)
    return makeBuffer(descriptor, builder.integer(binding.count), {}, {ir::Memory::constant});

  Scalar address = loadField(descriptor, offsetof(Descriptor, buffer), Type::i64);
  if (isDynamicBuffer(binding.type)) {
    const Scalar index = element + binding.firstDynamicOffset;
    const Scalar offset =
        loadField(bindings(builder), offsetof(Bindings, dynamicOffsets), Type::i32, index);
    address = address + convertUnsigned(Type::i64, offset);
  }
  const bool readOnly = binding.type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER ||
                        binding.type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC;
  const Scalar pointer = resolveAddress(address);
  return makeBuffer(pointer, loadField(descriptor, offsetof(Descriptor, bufferBytes), Type::i32),
                    address,
                    {.memory = readOnly ? ir::Memory::constant : ir::Memory::device,
                     .robust = source.robustBufferAccess});
}

Scalar lowerPushConstants(ir::Builder& builder) {
  const Scalar pointer = apply(Op::offsetPointer, bindings(builder),
                               builder.constant(Type::i64, offsetof(Bindings, pushConstants)));
  return makeBuffer(pointer, builder.integer(maxPushConstantBytes), {}, {ir::Memory::constant});
}

Scalar imageField(Scalar descriptor, size_t offset, Type type) {
  return loadField(loadField(descriptor, offsetof(Descriptor, image), Type::pointer), offset, type);
}

// A texel outside the image is located at offset -1, which even the largest size rejects.
Scalar lowerImageBuffer(Scalar descriptor) {
  const Scalar address = imageField(descriptor, offsetof(ImageDescriptor, address), Type::i64);
  return makeBuffer(resolveAddress(address), descriptor.builder->integer(INT32_MAX), address,
                    {.robust = true});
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

}  // namespace

void lowerDescriptors(const PassContext& context) {
  const auto lower = [&](Scalar node) {
    switch (node.node().op) {
      case Op::resource: {
        const BindingPlace& binding = findBinding(node, context.source);
        return descriptorAt(binding, elementOf(node, binding));
      }
      case Op::resourceBuffer: return lowerResourceBuffer(node, context.source);
      case Op::pushConstants: return lowerPushConstants(*node.builder);
      case Op::imageBuffer: return lowerImageBuffer(node.operand(0));
      default:
        return imageField(node.operand(0), offsetOf(node.node().detail<ir::ImageProperty>()),
                          Type::i32);
    }
  };
  rewriteNodes(
      context,
      {Op::resource, Op::resourceBuffer, Op::pushConstants, Op::imageBuffer, Op::imageQuery},
      lower);
}

}  // namespace tandem::jit::passes
