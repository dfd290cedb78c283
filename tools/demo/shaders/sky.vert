#version 450
#extension GL_GOOGLE_include_directive : require
#include "scene.glsl"

layout(location = 0) out vec3 ray;

const vec2 corners[] = {{-1, -1}, {3, -1}, {-1, 3}};

void main() {
  gl_Position = vec4(corners[gl_VertexIndex], 1, 1);
  vec4 near = world.fromClip * vec4(gl_Position.xy, 0, 1);
  ray = near.xyz / near.w - world.eye.xyz;
}
