// Loads, stores and atomics, each in the cheapest form that the shape of its address allows.

#include "jit/backend/memory.hpp"
#include "jit/emit/instrumentation.hpp"
#include "jit/emit/shader_emitter.hpp"

namespace tandem::jit {
namespace {

using Operand = ir::AccessOperand;

Values loadScalars(const ir::Node& node, Value pointer, Value allowed) {
  const auto access = node.detail<ir::Access>();
  Stability stability = access.isCoherent() ? Stability::changing : Stability::plain;
  if (access.memory == ir::Memory::constant) stability = Stability::constant;
  pointer = select(allowed, pointer, zeroBytes());
  Values values;
  for (uint32_t index = 0; index < access.count; ++index)
    values.push_back(load(node.type, 1, at(pointer, index * bytesOf(node.type)), stability));
  return values;
}

bool isDense(const ir::Node& node, std::optional<int32_t> stride) {
  const uint32_t count = node.detail<ir::Access>().count;
  return stride == static_cast<int32_t>(count * bytesOf(node.type));
}

/// The value that an atomic leaves in memory.
Value atomicResult(AtomicOp op, Value old, Value value, Value comparand) {
  switch (op) {
    case AtomicOp::exchange: break;
    case AtomicOp::compareExchange: return select(equal(old, comparand), value, old);
    case AtomicOp::add: return old + value;
    case AtomicOp::subtract: return old - value;
    case AtomicOp::minimum: return min(old, value);
    case AtomicOp::maximum: return max(old, value);
    case AtomicOp::minimumUnsigned: return minUnsigned(old, value);
    case AtomicOp::maximumUnsigned: return apply(Op::maximumUnsigned, old, value);
    case AtomicOp::bitAnd: return old & value;
    case AtomicOp::bitOr: return old | value;
    case AtomicOp::bitXor: return old ^ value;
  }
  return value;
}

/// One thread runs a whole workgroup, so its shared memory needs no lock.
Value plainAtomic(AtomicOp op, Value pointer, Value value, Value comparand) {
  const Value old = load(value.type(), 1, pointer);
  store(pointer, atomicResult(op, old, value, comparand));
  return old;
}

}  // namespace

Value ShaderEmitter::writingLanes() const { return mask_ & call_.stage.liveLanes(); }

/// Wraps the offset of an instrumented shader's read of shared memory into the margins around that
/// memory. It costs less than a bounds check.
Value ShaderEmitter::confined(const ir::Node& node, Value offsets) const {
  if (!shader_.info.instrumented || node.op != Op::load ||
      node.detail<ir::Access>().memory != ir::Memory::shared)
    return offsets;
  constexpr uint32_t leadBytes = 4096;
  return ((offsets + leadBytes) & (shader_.sharedMarginBytes() - 1)) - leadBytes;
}

Addresses ShaderEmitter::addresses(const ir::Node& node, Value lanes) const {
  return {at(operand(node, Operand::base), node.detail<ir::Access>().offsetBytes),
          confined(node, operand(node, Operand::offset)), lanes & operand(node, Operand::allowed)};
}

/// The bytes from one lane's address to the next within a lane group, where that is known.
std::optional<int32_t> ShaderEmitter::groupStride(const ir::Node& node) const {
  const ir::Shape offset = uniformity_.shapes[node.operands[Operand::offset]];
  if (widthOf(node.operands[Operand::base]) != 1 || !offset.isStrided()) return std::nullopt;
  return offset.stride;
}

Value ShaderEmitter::groupPointer(const ir::Node& node, uint32_t firstLane) {
  return at(addresses(node, mask_).base,
            confined(node, inLane(node.operands[Operand::offset], firstLane)));
}

Values ShaderEmitter::load(ir::Id id) {
  const ir::Node& node = shader_.nodes[id];
  const auto access = node.detail<ir::Access>();
  if (widthOf(id) == 1)
    return loadScalars(node, groupPointer(node, 0), operand(node, Operand::allowed));

  const Addresses places = addresses(node, mask_);
  const std::optional<int32_t> stride = groupStride(node);
  if (access.isCoherent()) fence();
  if (stride != 0 && !isDense(node, stride)) return gather(node.type, access.count, places);

  const uint32_t groupLanes = uniformity_.groupLanes;
  std::vector<Values> groups(access.count);
  for (uint32_t first = 0; first < lanes_; first += groupLanes) {
    const Value pointer = groupPointer(node, first);
    const Value active = slice(places.mask, first, groupLanes);
    const Values loaded = stride == 0 ? loadScalars(node, pointer, any(active))
                                      : loadRecords(node.type, access.count, pointer, active);
    for (size_t index = 0; index < groups.size(); ++index)
      groups[index].push_back(broadcast(loaded[index], groupLanes));
  }
  Values values;
  for (const Values& parts : groups) values.push_back(concatenate(parts));
  return values;
}

void ShaderEmitter::store(const ir::Node& node) {
  const Addresses places = addresses(node, writingLanes());
  Values values;
  for (size_t index = Operand::value; index < node.operands.size(); ++index)
    values.push_back(operand(node, index));

  if (places.base.width() == 1 && places.offsets.width() == 1) {
    when(any(places.mask), [&] {
      const Value last = 31 - apply(Op::countLeadingZeros, maskBits(places.mask));
      for (uint32_t index = 0; index < values.size(); ++index)
        jit::store(at(groupPointer(node, 0), index * bytesOf(node.type)),
                   lane(values[index], last));
    });
  } else if (isDense(node, groupStride(node))) {
    const uint32_t groupLanes = uniformity_.groupLanes;
    for (uint32_t first = 0; first < lanes_; first += groupLanes) {
      Values parts;
      for (const Value whole : values) parts.push_back(slice(whole, first, groupLanes));
      storeRecords(groupPointer(node, first), parts, slice(places.mask, first, groupLanes));
    }
  } else {
    scatter(places, values);
  }
}

Value ShaderEmitter::atomic(const ir::Node& node) {
  const auto access = node.detail<ir::Access>();
  const Addresses places = addresses(node, writingLanes());
  const Value comparands = operand(node, Operand::comparand);
  const uint32_t bytes = bytesOf(node.type);
  const Value results = stackBytes(lanes_ * bytes);
  jit::store(results, broadcast(constant(node.type, 0), lanes_));
  forEachBit(maskBits(places.mask), [&](Value index) {
    const auto perform = access.memory == ir::Memory::shared ? plainAtomic : jit::atomic;
    const Value old = perform(
        access.atomic, at(lane(places.base, index), lane(places.offsets, index)),
        lane(operand(node, Operand::value), index), comparands ? lane(comparands, index) : Value{});
    jit::store(at(results, index * bytes), old);
  });
  return jit::load(node.type, lanes_, results);
}

// Neither of these two counts helper invocations, since what they load shows nowhere.
void ShaderEmitter::reportOutOfBounds(const ir::Node& node) const {
  const auto access = node.detail<ir::ReportedAccess>();
  const Value offsets = operand(node, Operand::offset) + access.offsetBytes;
  const AccessType type{shader_.stageIndex(), access.access};
  emitOutOfBoundsReport(call_.context, type.writes() ? ReadOrWrite::write : ReadOrWrite::read,
                        operand(node, Operand::base), offsets, access.bytes,
                        writingLanes() & ~operand(node, Operand::allowed));
}

void ShaderEmitter::recordAccess(const ir::Node& node) {
  const auto [offsetBytes, bytes, access, unused] = node.detail<ir::ReportedAccess>();
  const Value address = operand(node, Operand::base);
  const Value offsets = operand(node, Operand::offset) + offsetBytes;
  const Value lanes = writingLanes() & operand(node, Operand::allowed);
  const uint32_t groupLanes = uniformity_.groupLanes;
  const auto recordGroups = [&, size = bytes](const RecordAccess& record) {
    const auto whole = [&] {
      for (uint32_t first = 0; first < lanes_; first += groupLanes)
        record(lane(offsets, first), size * groupLanes, boolean(true));
    };
    when(any(broadcast(~lanes, lanes_)), [&] { record(offsets, size, lanes); }, whole);
  };
  const bool dense = groupStride(node) == bytes && 2 * groupLanes >= lanes_;
  const AccessType type{shader_.stageIndex(), access};
  if (dense)
    emitAccessRecording(call_.context, type, address, recordGroups);
  else
    emitRecordAccess(call_.context, type, address, offsets, bytes, lanes);
}

/// Each element of a local array is a vector, so a uniform index yields a scalar offset.
Addresses ShaderEmitter::localAddresses(const ir::Node& node) const {
  const uint32_t bytes = bytesOf(node.type);
  const Value offsets = operand(node, 0) * (lanes_ * bytes);
  return {localArrays_[node.immediate],
          offsets.width() == 1 ? offsets : offsets + laneIndices(lanes_) * bytes};
}

Value ShaderEmitter::loadLocal(const ir::Node& node) const {
  const Addresses places = localAddresses(node);
  if (places.offsets.width() > 1) return gather(node.type, 1, places)[0];
  return jit::load(node.type, lanes_, at(places.base, places.offsets));
}

void ShaderEmitter::storeLocal(const ir::Node& node) const {
  Addresses places = localAddresses(node);
  if (places.offsets.width() == 1) {
    jit::store(at(places.base, places.offsets), select(mask_, operand(node, 1), loadLocal(node)));
    return;
  }
  places.mask = mask_;
  scatter(places, Values{operand(node, 1)});
}

}  // namespace tandem::jit
