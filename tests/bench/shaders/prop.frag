#version 450
#extension GL_GOOGLE_include_directive : require
#include "view.glsl"

layout(constant_id = 0) const bool textured = true;
layout(binding = 1) uniform sampler2D skin;

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec2 place;
layout(location = 0) out vec4 color;

void main() {
  color = placement.color;
  if (textured) color *= texture(skin, place);
  color.rgb *= 0.4 + 0.6 * max(dot(normalize(normal), vec3(0.48, 0.6, 0.64)), 0);
}
