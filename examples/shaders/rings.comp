#version 450
#extension GL_GOOGLE_include_directive : require
#include "rings.glsl"

layout(local_size_x = 16, local_size_y = 16) in;
layout(binding = 0) writeonly buffer Frame { uint pixels[]; };
layout(push_constant) uniform Constants { int width; };

void main() {
  // The base of the dispatch is already part of this.
  ivec2 pixel = ivec2(gl_GlobalInvocationID.xy);
  pixels[pixel.y * width + pixel.x] = packUnorm4x8(rings(pixel, 0));
}
