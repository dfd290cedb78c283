#version 450

const uint tile = 16;
layout(local_size_x = tile, local_size_y = tile) in;

layout(binding = 0) readonly buffer Left { float left[]; };
layout(binding = 1) readonly buffer Right { float right[]; };
layout(binding = 2) writeonly buffer Product { float product[]; };
layout(push_constant) uniform Size { uint order; };

shared float leftTile[tile][tile];
shared float rightTile[tile][tile];

void main() {
  uvec2 element = gl_GlobalInvocationID.xy;
  uvec2 local = gl_LocalInvocationID.xy;
  float sum = 0;
  for (uint start = 0; start < order; start += tile) {
    leftTile[local.y][local.x] = left[element.y * order + start + local.x];
    rightTile[local.y][local.x] = right[(start + local.y) * order + element.x];
    barrier();
    for (uint k = 0; k < tile; ++k) sum += leftTile[local.y][k] * rightTile[k][local.x];
    barrier();
  }
  product[element.y * order + element.x] = sum;
}
