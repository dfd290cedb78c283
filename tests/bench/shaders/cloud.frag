#version 450
#extension GL_GOOGLE_include_directive : require
#include "view.glsl"

layout(binding = 3) uniform sampler2D patches;

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 0) out vec4 color;

void main() {
  float cover = texture(patches, position.xz / 170).r * texture(patches, position.zx / 60).r;
  color = vec4(hazy(mix(vec3(0.2, 0.4, 0.85), vec3(1), smoothstep(0.15, 0.5, cover)), position), 1);
}
