#include "jit/ir/archive.hpp"

#include <concepts>
#include <type_traits>

namespace tandem::jit::ir {
namespace {

template <class T, class Wanted>
concept Is = std::same_as<std::remove_const_t<T>, Wanted>;

// Binding every member by name stops the build when a structure gains one that is not listed.
void members(auto& archive, Is<Node> auto& whole) {
  auto& [op, type, immediate, operands] = whole;
  archive(op, type, immediate, operands);
}

void members(auto& archive, Is<Construct> auto& whole) {
  auto& [body, otherwise, phis, jumps] = whole;
  archive(body, otherwise, phis, jumps);
}

void members(auto& archive, Is<LocalArray> auto& whole) {
  auto& [element, length] = whole;
  archive(element, length);
}

void members(auto& archive, Is<TessellationModes> auto& whole) {
  auto& [domain, spacing, clockwise, points] = whole;
  archive(domain, spacing, clockwise, points);
}

void members(auto& archive, Is<FeedbackLayout> auto& whole) {
  auto& [stream, strideBytes, captures] = whole;
  archive(stream, strideBytes, captures);
}

void members(auto& archive, Is<ShaderInfo> auto& whole) {
  auto& [writes, discards, helpers, barrier, early, perSample, linear, subgroup, loop, instrumented,
         races, atomics, model, operations, inputs, outputs, images, sets, pushWords] = whole;
  archive(writes, discards, helpers, barrier, early, perSample, linear, subgroup, loop,
          instrumented, races, atomics, model, operations, inputs, outputs, images, sets,
          pushWords);
}

void members(auto& archive, Is<Shader> auto& whole) {
  auto& [stage, identity, nodes, constructs, body, arrays, size, shared, clears, tessellation,
         vertices, invocations, verticesEach, feedback, info, fault] = whole;
  archive(stage, nodes, constructs, body, arrays, size, shared, clears, tessellation, vertices,
          invocations, verticesEach, info, fault);
  for (auto& buffer : feedback) archive(buffer);
}

/// Walks a shader, and leaves its plain parts to `Derived::transfer`.
template <class Derived>
class Archive {
 public:
  void operator()(auto&... parts) { (visit(parts), ...); }

 private:
  template <class T>
  void visit(T& part) {
    constexpr bool reads = !std::is_const_v<T>;
    if constexpr (requires { part.has_value(); }) {
      bool present = part.has_value();
      auto value = part.value_or(typename T::value_type{});
      (*this)(present, value);
      if constexpr (reads) part = present ? T{value} : T{};
    } else if constexpr (std::has_unique_object_representations_v<T>) {
      static_cast<Derived*>(this)->transfer(part);
    } else if constexpr (requires { part.front(); }) {
      auto count = static_cast<uint32_t>(part.size());
      visit(count);
      if constexpr (reads) part.resize(count);
      for (auto& element : part) visit(element);
    } else {
      members(*this, part);
    }
  }
};

struct Writer : Archive<Writer> {
  void transfer(const auto& part) {
    bytes.append(reinterpret_cast<const char*>(&part), sizeof part);
  }

  std::string bytes;
};

struct Reader : Archive<Reader> {
  void transfer(auto& part) {
    bytes.remove_prefix(bytes.copy(reinterpret_cast<char*>(&part), sizeof part));
  }

  std::string_view bytes;
};

}  // namespace

std::string toBytes(const Shader& shader) {
  Writer writer;
  writer(shader);
  return std::move(writer.bytes);
}

Shader fromBytes(std::string_view bytes) {
  Shader shader;
  Reader{{}, bytes}(shader);
  return shader;
}

}  // namespace tandem::jit::ir
