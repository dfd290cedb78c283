#version 450
#extension GL_GOOGLE_include_directive : require
#include "view.glsl"
#include "reflection.glsl"

layout(constant_id = 0) const int lightCount = 4;
layout(constant_id = 1) const bool bumpy = false;
layout(constant_id = 2) const bool foliage = false;
layout(binding = 1) uniform sampler2D albedos;
layout(binding = 2) uniform sampler2D bumps;
layout(binding = 3) uniform sampler2D materials;

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec2 place;
layout(location = 3) in vec3 tangent;
layout(location = 0) out vec4 color;

void main() {
  vec4 albedo = texture(albedos, place) * placement.color;
  vec3 material = texture(materials, place).rgb;
  vec3 up = normalize(normal);
  if (bumpy) up = normalize(mat3(tangent, cross(up, tangent), up) * (texture(bumps, place).xyz * 2 - 1));
  if (foliage && albedo.a < 0.5) discard;

  vec3 toEye = normalize(view.eye.xyz - position);
  vec3 sum = 0.1 * albedo.rgb * material.r;
  for (int index = 0; index < lightCount; ++index) {
    vec3 offset = view.lights[index].position.xyz - position;
    sum += 4 * view.lights[index].color.rgb / (1 + 0.004 * dot(offset, offset)) *
           reflection(up, toEye, normalize(offset), albedo.rgb, material.g, material.b);
  }
  if (foliage) sum = hazy(sum, position);
  color = vec4(pow(sum / (1 + sum), vec3(1 / 2.2)), albedo.a);
}
