#version 450
#extension GL_GOOGLE_include_directive : require
#include "view.glsl"

layout(binding = 1) uniform sampler2D skin;

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec2 place;
layout(location = 0) out vec4 albedo;
layout(location = 1) out vec4 facing;
layout(location = 2) out vec4 material;

void main() {
  vec4 texel = texture(skin, place * 2);
  albedo = texel * placement.color;
  facing = vec4(normalize(normal) * 0.5 + 0.5, 1);
  material = vec4(0.3 + 0.5 * texel.a, placement.color.r * 0.5, 1, 0);
}
