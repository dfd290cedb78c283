#include "lights.glsl"

layout(push_constant) uniform Placement {
  mat4 model;
  vec4 color;
} placement;

vec3 hazy(vec3 color, vec3 position) {
  return mix(vec3(0.7, 0.78, 0.85), color, exp(-0.005 * distance(position, view.eye.xyz)));
}
