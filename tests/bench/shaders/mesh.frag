#version 450
#extension GL_GOOGLE_include_directive : require
#include "view.glsl"

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 0) out vec4 color;

void main() {
  vec3 up = normalize(normal);
  vec3 toEye = normalize(view.eye.xyz - position);
  vec3 sum = 0.03 * placement.color.rgb;
  for (int index = 0; index < 4; ++index) {
    vec3 offset = view.lights[index].position.xyz - position;
    vec3 toLight = normalize(offset);
    float diffuse = max(dot(up, toLight), 0);
    float specular = pow(max(dot(up, normalize(toLight + toEye)), 0), 48);
    float falloff = 1 / (1 + 0.004 * dot(offset, offset));
    sum += (placement.color.rgb + specular) * view.lights[index].color.rgb * diffuse * falloff;
  }
  color = vec4(pow(sum, vec3(1 / 2.2)), 1);
}
