#version 450

layout(local_size_x = 64) in;

// Word i of the run comes from `i * sourceStep` and goes to `i * targetStep`, in buffers whose
// sizes are powers of two. An odd step reaches no word twice.
layout(push_constant) uniform Run { uint first, sourceStep, targetStep; };
layout(binding = 0) readonly buffer Source { uint source[]; };
layout(binding = 1) writeonly buffer Target { uint target[]; };

void main() {
  uint index = first + gl_GlobalInvocationID.x;
  target[index * targetStep & target.length() - 1] = source[index * sourceStep & source.length() - 1];
}
