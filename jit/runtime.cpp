#include "jit/runtime.hpp"

#include <cmath>
#include <cstring>
#include <exception>
#include <map>
#include <mutex>

#include "base/block_compression.hpp"
#include "base/format.hpp"
#include "jit/abi/context.hpp"
#include "jit/emit/image.hpp"
#include "jit/tiered_routine.hpp"

namespace tandem::jit {
namespace {

/// Neighbouring lanes and taps mostly hit the same few blocks. An entry is known by its bytes, so
/// it cannot go stale.
const DecodedBlock& decodeCached(VkFormat format, const std::byte* block) {
  struct Entry {
    VkFormat format;
    std::array<uint64_t, 2> bytes;
    DecodedBlock texels;
  };
  constexpr uint32_t entryBits = 6;
  thread_local std::array<Entry, 1U << entryBits> entries{};

  std::array<uint64_t, 2> bytes{};
  std::memcpy(bytes.data(), block, formatInfo(format).bytes);
  Entry& entry = entries[(bytes[0] + bytes[1]) * 0x9E3779B97F4A7C15 >> (64 - entryBits)];
  if (entry.format != format || entry.bytes != bytes)
    entry = {format, bytes, decodeBlock(format, block)};
  return entry.texels;
}

void decodeTexels(VkFormat format, const std::byte* image, TexelExchange* exchange,
                  uint32_t lanes) noexcept {
  for (uint32_t lane = 0; lane < lanes; ++lane) {
    const uint64_t texel =
        decodeCached(format, image + exchange->blockOffsets[lane])[exchange->texelsInBlock[lane]];
    exchange->lowWords[lane] = static_cast<uint32_t>(texel);
    exchange->highWords[lane] = static_cast<uint32_t>(texel >> 32);
  }
}

using ImageRoutine = Compiled<const ShaderContext*, ImageCall*>;

struct ImageRoutineKey {
  ImageCallKind kind;
  ImageState state;
  InstructionSet instructionSet;
  Optimize optimize;
  std::array<uint8_t, 2> unused;

  bool operator==(const ImageRoutineKey&) const = default;
};

/// These routines are never freed: there are few of them, and each thread remembers some.
const ImageRoutine& imageRoutine(const Target& target, const ImageRoutineKey& key) {
  static std::mutex mutex;
  static std::map<Hash, ImageRoutine> routines;

  const std::scoped_lock lock{mutex};
  ImageRoutine& routine = routines[Hasher{}.add(key).hash()];
  if (routine) return routine;
  Target own = target;
  own.lanes = key.kind.lanes;
  routine = {own, "image", Hasher{}.add(key.kind, key.state), [key](const Values& arguments) {
               emitImageRoutine(key.kind, key.state, arguments[0], arguments[1]);
               return Value{};
             }};
  return routine;
}

void accessImage(const ShaderContext* context, ImageCall* call) noexcept {
  struct Recent {
    ImageRoutineKey key;
    const ImageRoutine* routine;
  };
  constexpr uint32_t entryBits = 6;
  thread_local std::array<Recent, 1U << entryBits> recents{};

  const Target& target = *context->target;
  const ImageRoutineKey key{.kind = call->kind,
                            .state = {call->image->state.image, call->sampler->state.sampler},
                            .instructionSet = target.instructionSet,
                            .optimize = target.optimize};
  uint64_t mixed = 0;
  for (const uint64_t word : std::bit_cast<std::array<uint64_t, 5>>(key))
    mixed = (mixed ^ word) * 0x9E3779B97F4A7C15;
  Recent& recent = recents[mixed >> (64 - entryBits)];
  try {
    if (!DeferredFailure::isPending()) {
      if (recent.routine == nullptr || recent.key != key)
        recent = {key, &imageRoutine(target, key)};
      (*recent.routine)(context, call);
      return;
    }
  } catch (const std::exception&) {
    DeferredFailure::keepCurrent();
  }
  // The shader runs to its end, and then its command fails.
  call->results = {};
}

void recordAccesses(const InstrumentationContext* instrumentation,
                    const LaneAccesses* accesses) noexcept {
  instrumentation->listener->recordAccesses(instrumentation->site, *accesses);
}

void reportOutOfBounds(const InstrumentationContext* instrumentation, Address address,
                       uint32_t bytes, uint32_t direction) noexcept {
  instrumentation->listener->reportOutOfBounds(instrumentation->site, address, bytes,
                                               static_cast<ReadOrWrite>(direction));
}

ShaderListener& listenerOf(const ShaderContext* context) {
  return *context->instrumentation->shaderListener;
}

void reportFault(const ShaderContext* context, uint64_t fault, uint32_t index,
                 uint32_t limit) noexcept {
  listenerOf(context).reportFault(*context, ir::fromImmediate<ShaderFault>(fault), index, limit);
}

void reportTexel(const ShaderContext* context, const TexelFault* fault) noexcept {
  listenerOf(context).reportTexel(*context, *fault);
}

void startSubgroup(const ShaderContext* context, const SubgroupStart* start) noexcept {
  listenerOf(context).startSubgroup(*context, *start);
}

void traceAccess(const ShaderContext* context, uint64_t traits,
                 const SubgroupAccess* access) noexcept {
  listenerOf(context).access(ir::fromImmediate<AccessTraits>(traits), *access);
}

void traceFence(const ShaderContext* context, uint64_t fence) noexcept {
  listenerOf(context).fence(ir::fromImmediate<Fence>(fence));
}

void arriveAtBarrier(const ShaderContext* context, uint32_t barrier, uint32_t lanes) noexcept {
  listenerOf(context).arriveAtBarrier(barrier, lanes);
}

void resumeSubgroup(const ShaderContext* context, uint32_t firstInvocation) noexcept {
  listenerOf(context).resumeSubgroup(firstInvocation);
}

template <class Signature>
void* addressOf(Signature* function) {
  return reinterpret_cast<void*>(function);
}

}  // namespace

void* runtimeFunction(std::string_view name) {
  using Single = float(float);
  using Double = double(double);
  const auto functions = std::to_array<std::pair<std::string_view, void*>>({
      {decodeTexelsName, addressOf(decodeTexels)},
      {accessImageName, addressOf(accessImage)},
      {recordAccessesName, addressOf(recordAccesses)},
      {reportOutOfBoundsName, addressOf(reportOutOfBounds)},
      {reportFaultName, addressOf(reportFault)},
      {reportTexelName, addressOf(reportTexel)},
      {startSubgroupName, addressOf(startSubgroup)},
      {traceAccessName, addressOf(traceAccess)},
      {traceFenceName, addressOf(traceFence)},
      {arriveAtBarrierName, addressOf(arriveAtBarrier)},
      {resumeSubgroupName, addressOf(resumeSubgroup)},
      {"memset", addressOf(std::memset)},
      // LLVM calls the rest by itself, most of them where the CPU has no instruction.
      {"memcpy", addressOf(std::memcpy)},
      {"floorf", addressOf<Single>(floorf)},
      {"ceilf", addressOf<Single>(ceilf)},
      {"truncf", addressOf<Single>(truncf)},
      {"rintf", addressOf<Single>(rintf)},
      {"floor", addressOf<Double>(::floor)},
      {"ceil", addressOf<Double>(::ceil)},
      {"trunc", addressOf<Double>(::trunc)},
      {"rint", addressOf<Double>(::rint)},
      {"fma", addressOf<double(double, double, double)>(::fma)},
  });
  for (const auto& [known, address] : functions)
    if (known == name) return address;
  return nullptr;
}

}  // namespace tandem::jit
