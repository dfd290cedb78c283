#version 450
#extension GL_GOOGLE_include_directive : require
#include "view.glsl"

layout(location = 0) in vec3 modelPosition;
layout(location = 1) in vec3 modelNormal;
layout(location = 2) in vec2 modelPlace;
layout(location = 0) out vec3 position;
layout(location = 1) out vec3 normal;
layout(location = 2) out vec2 place;

void main() {
  vec4 world = placement.model * vec4(modelPosition, 1);
  position = world.xyz;
  normal = mat3(placement.model) * modelNormal;
  place = modelPlace;
  gl_Position = view.toClip * world;
}
