// Image instructions. Queries of a size read the descriptor here; all that touches texels becomes
// one node, whose code depends on what is bound.
#include <cstddef>

#include "jit/abi/descriptors.hpp"
#include "jit/spirv/translator.hpp"

namespace tandem::jit::spirv {
namespace {

using ir::ImageAction;
using Operand = ir::ImageOperand;

const DataType& imageTypeOf(const Object& object) {
  return object.type->kind == spv::OpTypeSampledImage ? *object.type->element : *object.type;
}

uint8_t dimensionsOf(const DataType& image) {
  if (image.dimension == spv::Dim1D || image.dimension == spv::DimBuffer) return 1;
  return image.dimension == spv::Dim3D ? 3 : 2;
}

bool isProjective(spv::Op op) {
  return op >= spv::OpImageSampleProjImplicitLod && op <= spv::OpImageSampleProjDrefExplicitLod;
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

}  // namespace

bool Translator::translateImage(const Instruction& instruction) {
  const auto field = [&](size_t offset) {
    define(instruction, {convert(type(instruction.type).scalar,
                                 imageField(scalars(instruction[0]).at(0), offset, Type::i32))});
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
      accessImage(instruction, ImageAction::sample);
      break;
    case spv::OpImageGather:
    case spv::OpImageDrefGather: accessImage(instruction, ImageAction::gather); break;
    case spv::OpImageQueryLod: accessImage(instruction, ImageAction::queryLod); break;
    case spv::OpImageFetch:
    case spv::OpImageRead: accessImage(instruction, ImageAction::fetch); break;
    case spv::OpImageWrite: accessImage(instruction, ImageAction::write); break;
    case spv::OpImageTexelPointer:
      objects_[instruction.result] = {.type = &type(instruction.type),
                                      .reference = texelReference(instruction)};
      break;
    case spv::OpImageQuerySize:
    case spv::OpImageQuerySizeLod: define(instruction, imageSize(instruction)); break;
    case spv::OpImageQueryLevels: field(offsetof(ImageDescriptor, levels)); break;
    case spv::OpImageQuerySamples: field(offsetof(ImageDescriptor, samples)); break;
    default: return false;
  }
  return true;
}

Scalar Translator::imageField(Scalar descriptor, size_t offset, Type type) {
  return loadField(loadField(descriptor, offsetof(Descriptor, image), Type::pointer), offset, type);
}

/// Describes the image in `operation`, and returns operands with descriptors and coordinates.
Scalars Translator::imageOperands(const DataType& image, const Scalars& handle, Scalars coordinates,
                                  ir::ImageOperation& operation) {
  operation.dimensions = dimensionsOf(image);
  const bool cube = image.dimension == spv::DimCube;
  // Without a sampler, a cube is an array of faces.
  operation.cube = cube && operation.usesSampler();
  operation.arrayed =
      (image.arrayed || (cube && !operation.cube)) && operation.action != ImageAction::queryLod;
  if (image.dimension == spv::DimSubpassData) {
    const auto pixel = [&](ir::Builtin axis) {
      return convert(Type::i32, builder_.builtin(axis, Type::f32));
    };
    coordinates = {coordinates.at(0) + pixel(ir::Builtin::fragmentX),
                   coordinates.at(1) + pixel(ir::Builtin::fragmentY),
                   builder_.builtin(ir::Builtin::viewIndex) + builder_.builtin(ir::Builtin::layer)};
    operation.arrayed = true;
  }

  Scalars operands(Operand::count);
  operands[Operand::image] = handle.at(0);
  if (operation.usesSampler()) operands[Operand::sampler] = handle.at(1);
  const size_t axes = operation.cube ? 3 : operation.dimensions;
  if (coordinates.size() < axes + (operation.arrayed ? 1 : 0))
    throw ir::ShaderError{"it accesses an image with too few coordinates"};
  place(operands, Operand::coordinate, coordinates, axes);
  if (operation.arrayed) place(operands, Operand::layer, std::span{coordinates}.subspan(axes), 1);
  return operands;
}

/// Reads the optional operands from `next` on. Returns a gather's four offsets, if it has those.
Scalars Translator::optionalImageOperands(const Instruction& instruction, size_t next,
                                          ir::ImageOperation& operation, Scalars& operands) {
  const uint32_t present = next < instruction.size() ? instruction[next++] : 0;
  const auto take = [&](uint32_t bits, uint32_t first, size_t most) {
    if ((present & bits) != 0) place(operands, first, scalars(instruction[next++]), most);
    return (present & bits) != 0;
  };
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
    fourOffsets = scalars(instruction[next++]);
    operation.offset = true;
  }
  take(spv::ImageOperandsSampleMask, Operand::sample, 1);
  if ((present & spv::ImageOperandsMinLodMask) != 0) unsupported(instruction);
  return fourOffsets;
}

void Translator::accessImage(const Instruction& instruction, ImageAction action) {
  const Object& handle = object(instruction[0]);
  const DataType& image = imageTypeOf(handle);
  ir::ImageOperation operation{.action = action, .compare = compares(instruction.op)};
  if (action == ImageAction::gather) operation.lodSource = ir::LodSource::given;

  Scalars coordinates = scalars(instruction[1]);
  size_t next = 2;
  Scalar reference = operation.compare ? scalar(instruction[next++]) : Scalar{};
  if (isProjective(instruction.op)) {
    const Scalar divisor = coordinates.at(dimensionsOf(image));
    for (Scalar& coordinate : coordinates) coordinate = coordinate / divisor;
    if (reference) reference = reference / divisor;
  }
  Scalars operands = imageOperands(image, handle.scalars, coordinates, operation);
  operands[Operand::reference] = reference;
  if (instruction.op == spv::OpImageGather)
    operation.gatherComponent = knownInteger(instruction[next++]) % 4;
  if (action == ImageAction::write)
    place(operands, Operand::texel, scalars(instruction[next++]), 4);
  const Scalars fourOffsets = optionalImageOperands(instruction, next, operation, operands);

  if (action == ImageAction::write) {
    builder_.emit(Op::writeImage, Type::none, operands, ir::toImmediate(operation));
    return;
  }
  const DataType& result = type(instruction.type);
  if (bitsOf(result.scalar) != 32) unsupported(instruction);
  Scalar texel;
  define(instruction, generate(result.scalarCount, [&](uint32_t component) {
           // With four offsets, each component is the texel at the origin of its own gather.
           if (!fourOffsets.empty())
             for (uint32_t axis = 0; axis < 2; ++axis)
               operands[Operand::offset + axis] = fourOffsets.at(component * 2 + axis);
           if (!texel || !fourOffsets.empty())
             texel =
                 builder_.emit(Op::readImage, result.scalar, operands, ir::toImmediate(operation));
           return builder_.emit(Op::extract, result.scalar, {texel},
                                fourOffsets.empty() ? component : 3);
         }));
}

Scalars Translator::imageSize(const Instruction& instruction) {
  const DataType& image = imageTypeOf(object(instruction[0]));
  const Scalar descriptor = scalars(instruction[0]).at(0);
  Scalars sizes = generate(dimensionsOf(image), [&](uint32_t axis) {
    const Scalar size = imageField(
        descriptor, offsetof(ImageDescriptor, width) + axis * sizeof(uint32_t), Type::i32);
    if (instruction.op == spv::OpImageQuerySize) return size;
    // A null descriptor's size stays zero.
    return min(max(size >> (convert(Type::i32, scalar(instruction[1])) & 31), 1), size);
  });
  if (image.arrayed) {
    const Scalar layers = imageField(descriptor, offsetof(ImageDescriptor, layers), Type::i32);
    sizes.push_back(image.dimension == spv::DimCube ? layers / 6 : layers);
  }
  for (Scalar& size : sizes) size = convert(type(instruction.type).scalar, size);
  return sizes;
}

Reference Translator::texelReference(const Instruction& instruction) {
  const Reference variable = reference(instruction[0]);
  const Scalars handle = load(variable);
  ir::ImageOperation operation{.action = ImageAction::locate};
  Scalars operands = imageOperands(*variable.type, handle, scalars(instruction[1]), operation);
  place(operands, Operand::sample, scalars(instruction[2]), 1);
  const Scalar located =
      builder_.emit(Op::readImage, Type::i32, operands, ir::toImmediate(operation));
  const Scalar address = imageField(handle.at(0), offsetof(ImageDescriptor, address), Type::i64);
  // A texel outside the image is at offset -1, which the limit rejects.
  return {.space = Reference::Space::buffer,
          .type = type(instruction.type).element,
          .offset = builder_.emit(Op::extract, Type::i32, {located}),
          .base = resolveAddress(address),
          .limit = builder_.integer(INT32_MAX),
          .address = address,
          .robust = true};
}

}  // namespace tandem::jit::spirv
