#version 450
#extension GL_GOOGLE_include_directive : require
#include "view.glsl"

layout(binding = 1) uniform sampler2D grass;
layout(binding = 2) uniform sampler2D rock;
layout(binding = 3) uniform sampler2D patches;

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 0) out vec4 color;

void main() {
  float bare = smoothstep(0.4, 0.7, texture(patches, position.xz / 50).r + 0.04 * position.y);
  vec3 ground = mix(texture(grass, position.xz / 9).rgb, texture(rock, position.xz / 14).rgb, bare);
  float light = 0.35 + 0.8 * max(dot(normalize(normal), vec3(0.6, 0.64, 0.48)), 0);
  color = vec4(hazy(ground * light, position), 1);
}
