// Image instructions. Each access to texels becomes one node, whose code depends on what is bound.
#include <array>

#include "jit/spirv/instructions.hpp"
#include "jit/spirv/memory.hpp"

namespace tandem::jit::spirv {
namespace {

using ir::ImageAction;
using ir::ImageProperty;
using Operand = ir::ImageOperand;

const DataType& imageTypeOf(const Object& object) {
  return object.type->kind == spv::OpTypeSampledImage ? *object.type->element : *object.type;
}

uint8_t dimensionsOf(const DataType& image) {
  if (image.dimension == spv::Dim1D || image.dimension == spv::DimBuffer) return 1;
  return image.dimension == spv::Dim3D ? 3 : 2;
}

bool isProjective(spv::Op op) {
  return op == spv::OpImageSampleProjImplicitLod || op == spv::OpImageSampleProjExplicitLod ||
         op == spv::OpImageSampleProjDrefImplicitLod || op == spv::OpImageSampleProjDrefExplicitLod;
}

bool compares(spv::Op op) {
  return op == spv::OpImageSampleDrefImplicitLod || op == spv::OpImageSampleDrefExplicitLod ||
         op == spv::OpImageSampleProjDrefImplicitLod ||
         op == spv::OpImageSampleProjDrefExplicitLod || op == spv::OpImageDrefGather;
}

void place(Scalars& operands, uint32_t first, std::span<const Scalar> values, size_t most) {
  for (const Scalar value : values.first(std::min(values.size(), most)))
    operands[first++] =
        isFloat(value.type()) ? convert(Type::f32, value) : convert(Type::i32, value);
}

Scalar query(Scalar image, ImageProperty property) {
  return image.builder->emit(Op::imageQuery, Type::i32, {image}, ir::toImmediate(property));
}

/// Describes the image in `operation`, and returns operands with descriptors and coordinates.
Scalars imageOperands(Context& context, const DataType& image, const Scalars& handle,
                      Scalars coordinates, ir::ImageOperation& operation) {
  operation.dimensions = dimensionsOf(image);
  const bool cube = image.dimension == spv::DimCube;
  // Without a sampler, a cube is an array of faces.
  operation.cube = cube && operation.usesSampler();
  operation.arrayed =
      (image.arrayed || (cube && !operation.cube)) && operation.action != ImageAction::queryLod;
  if (image.dimension == spv::DimSubpassData) {
    const auto pixel = [&](ir::Builtin axis) {
      return convert(Type::i32, context.builder.builtin(axis, Type::f32));
    };
    coordinates = {component(coordinates, 0) + pixel(ir::Builtin::fragmentX),
                   component(coordinates, 1) + pixel(ir::Builtin::fragmentY),
                   context.builder.builtin(ir::Builtin::viewIndex) +
                       context.builder.builtin(ir::Builtin::layer)};
    operation.arrayed = true;
  }

  Scalars operands(Operand::count);
  if (context.shader.info.instrumented) {
    const Scalar resource = component(handle, 0);
    const Scalar declared = resource.node().op == Op::resource ? resource.operand(2) : Scalar{};
    auto checks = ir::fromImmediate<ir::ImageChecks>(declared ? declared.known().value_or(0) : 0);
    checks.texelBuffer = image.dimension == spv::DimBuffer;
    operands.push_back(context.builder.constant(Type::i32, ir::toImmediate(checks)));
  }
  operands[Operand::image] = component(handle, 0);
  if (operation.usesSampler()) operands[Operand::sampler] = component(handle, 1);
  const size_t axes = operation.cube ? 3 : operation.dimensions;
  if (coordinates.size() < axes + (operation.arrayed ? 1 : 0))
    throw ir::ShaderError{"it accesses an image with too few coordinates"};
  place(operands, Operand::coordinate, coordinates, axes);
  if (operation.arrayed) place(operands, Operand::layer, std::span{coordinates}.subspan(axes), 1);
  return operands;
}

/// Adds what the mask of an instruction's image operands says of coherence to its `ImageChecks`.
Scalar withCoherence(Scalar given, uint32_t present) {
  constexpr uint32_t coherent = uint32_t{spv::ImageOperandsMakeTexelAvailableMask} |
                                spv::ImageOperandsMakeTexelVisibleMask |
                                spv::ImageOperandsVolatileTexelMask;
  auto checks = ir::fromImmediate<ir::ImageChecks>(given.known().value_or(0));
  if ((present & coherent) != 0) checks.coherent = true;
  if ((present & (coherent | spv::ImageOperandsNonPrivateTexelMask)) != 0) checks.nonPrivate = true;
  return given.builder->constant(Type::i32, ir::toImmediate(checks));
}

/// Reads the optional operands from `next` on. Returns a gather's four offsets, if it has those.
Scalars optionalImageOperands(Context& context, const Instruction& instruction, size_t next,
                              ir::ImageOperation& operation, Scalars& operands) {
  const uint32_t present = next < instruction.size() ? instruction[next++] : 0;
  const auto take = [&](uint32_t bits, uint32_t first, size_t most) {
    if ((present & bits) != 0)
      place(operands, first, context.values.scalars(instruction[next++]), most);
    return (present & bits) != 0;
  };
  if (context.shader.info.instrumented)
    operands[Operand::checks] = withCoherence(operands[Operand::checks], present);
  take(spv::ImageOperandsBiasMask, Operand::bias, 1);
  if (take(spv::ImageOperandsLodMask, Operand::lod, 1)) operation.lodSource = ir::LodSource::given;
  if (take(spv::ImageOperandsGradMask, Operand::gradientX, 3)) {
    take(spv::ImageOperandsGradMask, Operand::gradientY, 3);
    operation.lodSource = ir::LodSource::gradient;
  }
  operation.offset = take(spv::ImageOperandsConstOffsetMask, Operand::offset, 3) ||
                     take(spv::ImageOperandsOffsetMask, Operand::offset, 3);
  Scalars fourOffsets;
  if ((present & spv::ImageOperandsConstOffsetsMask) != 0) {
    fourOffsets = context.values.scalars(instruction[next++]);
    operation.offset = true;
  }
  take(spv::ImageOperandsSampleMask, Operand::sample, 1);
  if ((present & spv::ImageOperandsMinLodMask) != 0) unsupported(instruction);
  return fourOffsets;
}

void accessImage(Context& context, const Instruction& instruction, ImageAction action) {
  const Object& handle = context.values.object(instruction[0]);
  const DataType& image = imageTypeOf(handle);
  ir::ImageOperation operation{.action = action, .compare = compares(instruction.op)};
  if (image.dimension == spv::DimSubpassData) operation.action = ImageAction::readInput;
  if (action == ImageAction::gather) operation.lodSource = ir::LodSource::given;

  Scalars coordinates = context.values.scalars(instruction[1]);
  size_t next = 2;
  Scalar reference = operation.compare ? context.values.scalar(instruction[next++]) : Scalar{};
  if (isProjective(instruction.op)) {
    const Scalar divisor = component(coordinates, dimensionsOf(image));
    for (Scalar& coordinate : coordinates) coordinate = coordinate / divisor;
    if (reference) reference = reference / divisor;
  }
  Scalars operands = imageOperands(context, image, handle.scalars, coordinates, operation);
  operands[Operand::reference] = reference;
  if (instruction.op == spv::OpImageGather)
    operation.gatherComponent = context.values.knownInteger(instruction[next++]) % 4;
  if (action == ImageAction::write)
    place(operands, Operand::texel, context.values.scalars(instruction[next++]), 4);
  const Scalars fourOffsets =
      optionalImageOperands(context, instruction, next, operation, operands);

  if (action == ImageAction::write) {
    context.builder.emit(Op::writeImage, Type::none, operands, ir::toImmediate(operation));
    return;
  }
  const DataType& result = context.types[instruction.type];
  if (bitsOf(result.scalar) != 32) unsupported(instruction);
  Scalar texel;
  context.values.define(instruction, generate(result.scalarCount, [&](uint32_t channel) {
                          // With four offsets, each component is the texel at the origin of its own
                          // gather.
                          if (!fourOffsets.empty())
                            for (uint32_t axis = 0; axis < 2; ++axis)
                              operands[Operand::offset + axis] =
                                  component(fourOffsets, channel * 2 + axis);
                          if (!texel || !fourOffsets.empty())
                            texel = context.builder.emit(Op::readImage, result.scalar, operands,
                                                         ir::toImmediate(operation));
                          return context.builder.emit(Op::extract, result.scalar, {texel},
                                                      fourOffsets.empty() ? channel : 3);
                        }));
}

Scalars imageSize(Context& context, const Instruction& instruction) {
  const DataType& image = imageTypeOf(context.values.object(instruction[0]));
  const Scalar descriptor = context.values.scalar(instruction[0]);
  constexpr std::array extent{ImageProperty::width, ImageProperty::height, ImageProperty::depth};
  Scalars sizes = generate(dimensionsOf(image), [&](uint32_t axis) {
    const Scalar size = query(descriptor, extent[axis]);
    if (instruction.op == spv::OpImageQuerySize) return size;
    // A null descriptor's size stays zero.
    return min(max(size >> (convert(Type::i32, context.values.scalar(instruction[1])) & 31), 1),
               size);
  });
  if (image.arrayed) {
    const Scalar layers = query(descriptor, ImageProperty::layers);
    sizes.push_back(image.dimension == spv::DimCube ? layers / 6 : layers);
  }
  for (Scalar& size : sizes) size = convert(context.types[instruction.type].scalar, size);
  return sizes;
}

Pointer texelPointer(Context& context, const Instruction& instruction) {
  const Pointer variable = pointerOf(context, instruction[0]);
  const Scalars handle = load(context, variable);
  ir::ImageOperation operation{.action = ImageAction::locate};
  Scalars operands = imageOperands(context, *variable.type, handle,
                                   context.values.scalars(instruction[1]), operation);
  place(operands, Operand::sample, context.values.scalars(instruction[2]), 1);
  const Scalar located =
      context.builder.emit(Op::readImage, Type::i32, operands, ir::toImmediate(operation));
  return {.space = Pointer::Space::buffer,
          .type = context.types[instruction.type].element,
          .offset = context.builder.emit(Op::extract, Type::i32, {located}),
          .buffer = context.builder.emit(Op::imageBuffer, Type::pointer, {component(handle, 0)})};
}

}  // namespace

bool translateImage(Context& context, const Instruction& instruction) {
  const auto defineAs = [&](ImageProperty property) {
    context.values.define(instruction,
                          {convert(context.types[instruction.type].scalar,
                                   query(context.values.scalar(instruction[0]), property))});
  };
  switch (instruction.op) {
    case spv::OpImageSampleImplicitLod:
    case spv::OpImageSampleExplicitLod:
    case spv::OpImageSampleDrefImplicitLod:
    case spv::OpImageSampleDrefExplicitLod:
    case spv::OpImageSampleProjImplicitLod:
    case spv::OpImageSampleProjExplicitLod:
    case spv::OpImageSampleProjDrefImplicitLod:
    case spv::OpImageSampleProjDrefExplicitLod:
      accessImage(context, instruction, ImageAction::sample);
      break;
    case spv::OpImageGather:
    case spv::OpImageDrefGather: accessImage(context, instruction, ImageAction::gather); break;
    case spv::OpImageQueryLod: accessImage(context, instruction, ImageAction::queryLod); break;
    case spv::OpImageFetch: accessImage(context, instruction, ImageAction::fetch); break;
    case spv::OpImageRead: accessImage(context, instruction, ImageAction::read); break;
    case spv::OpImageWrite: accessImage(context, instruction, ImageAction::write); break;
    case spv::OpImageTexelPointer:
      context.values.definePointer(instruction, texelPointer(context, instruction));
      break;
    case spv::OpImageQuerySize:
    case spv::OpImageQuerySizeLod:
      context.values.define(instruction, imageSize(context, instruction));
      break;
    case spv::OpImageQueryLevels: defineAs(ImageProperty::levels); break;
    case spv::OpImageQuerySamples: defineAs(ImageProperty::samples); break;
    default: return false;
  }
  return true;
}

}  // namespace tandem::jit::spirv
