#version 450
#extension GL_GOOGLE_include_directive : require
#include "scene.glsl"

layout(location = 0) in vec3 modelPosition;
layout(location = 1) in vec3 modelNormal;
layout(location = 0) out vec3 position;
layout(location = 1) out vec3 normal;

void main() {
  position = (instance.model * vec4(modelPosition, 1)).xyz;
  normal = mat3(instance.model) * modelNormal;
  gl_Position = world.toClip * vec4(position * vec3(1, instance.up, 1), 1);
}
