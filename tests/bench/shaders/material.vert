#version 450
#extension GL_GOOGLE_include_directive : require
#include "view.glsl"

layout(constant_id = 3) const bool sways = false;

layout(location = 0) in vec3 modelPosition;
layout(location = 1) in vec3 modelNormal;
layout(location = 2) in vec2 modelPlace;
layout(location = 0) out vec3 position;
layout(location = 1) out vec3 normal;
layout(location = 2) out vec2 place;
layout(location = 3) out vec3 tangent;

void main() {
  vec4 world = placement.model * vec4(modelPosition, 1);
  if (sways) world.xz += 0.1 * vec2(sin(3 * world.y), cos(2 * world.y));
  position = world.xyz;
  normal = normalize(transpose(inverse(mat3(placement.model))) * modelNormal);
  tangent = normalize(cross(vec3(0.1, 1, 0.1), normal));
  place = modelPlace;
  gl_Position = view.toClip * world;
}
