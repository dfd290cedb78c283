#version 450
#extension GL_GOOGLE_include_directive : require
#include "view.glsl"

layout(location = 0) in vec3 modelPosition;
layout(location = 1) in vec3 modelNormal;
layout(location = 0) out vec3 shade;

void main() {
  vec4 world = placement.model * vec4(modelPosition, 1);
  vec3 normal = normalize(mat3(placement.model) * modelNormal);
  shade = vec3(0.1);
  for (int index = 0; index < 2; ++index) {
    vec3 toLight = normalize(view.lights[index].position.xyz - world.xyz);
    shade += view.lights[index].color.rgb * max(dot(normal, toLight), 0);
  }
  shade *= placement.color.rgb;
  gl_Position = view.toClip * world;
}
