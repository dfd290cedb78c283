#version 450

const uint bins = 256, rounds = 16;
layout(local_size_x = bins) in;

layout(binding = 0) readonly buffer Samples { vec4 samples[]; };
layout(binding = 1) writeonly buffer Scaled { vec4 scaled[]; };
layout(binding = 2) buffer Counts { uint counts[]; };

shared uint ownCounts[bins];

void main() {
  uint own = gl_LocalInvocationID.x;
  ownCounts[own] = 0;
  barrier();
  for (uint turn = 0; turn < rounds; ++turn) {
    uint index = (gl_WorkGroupID.x * rounds + turn) * bins + own;
    vec4 value = samples[index];
    scaled[index] = value * 0.5 + 0.25;
    atomicAdd(ownCounts[min(uint(value.x * bins), bins - 1)], 1);
  }
  barrier();
  if (ownCounts[own] != 0) atomicAdd(counts[own], ownCounts[own]);
}
