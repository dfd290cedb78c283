#version 450
#extension GL_GOOGLE_include_directive : require
#include "lights.glsl"
#include "reflection.glsl"

layout(binding = 1) uniform sampler2D albedos;
layout(binding = 2) uniform sampler2D facings;
layout(binding = 3) uniform sampler2D materials;
layout(binding = 4) uniform sampler2D depths;
layout(binding = 5) uniform sampler2DShadow shadows;
layout(push_constant) uniform Spaces {
  mat4 toWorld;
  mat4 toShadow;
};

layout(location = 0) in vec2 place;
layout(location = 0) out vec4 color;

void main() {
  vec4 world = toWorld * vec4(place * 2 - 1, texelFetch(depths, ivec2(gl_FragCoord.xy), 0).r, 1);
  vec3 position = world.xyz / world.w;
  vec3 albedo = texture(albedos, place).rgb;
  vec3 normal = normalize(texture(facings, place).xyz * 2 - 1);
  vec3 material = texture(materials, place).rgb;
  vec3 toEye = normalize(view.eye.xyz - position);

  vec4 clip = toShadow * vec4(position + normal * 0.2, 1);
  vec3 shadowPlace = vec3(clip.xy / clip.w * 0.5 + 0.5, clip.z / clip.w - 0.0002);
  float sunlight = 0;
  for (int tap = 0; tap < 4; ++tap)
    sunlight += texture(shadows, shadowPlace + vec3(tap % 2 - 0.5, tap / 2 - 0.5, 0) / 512);

  vec3 sum = 0.04 * albedo * material.b;
  sum += 0.6 * sunlight * reflection(normal, toEye, vec3(-0.35, 0.3, 0.887), albedo, material.r, material.g);
  for (int index = 0; index < 4; ++index) {
    vec3 offset = view.lights[index].position.xyz - position;
    sum += view.lights[index].color.rgb / (0.7 + 0.01 * dot(offset, offset)) *
           reflection(normal, toEye, normalize(offset), albedo, material.r, material.g);
  }
  color = vec4(sum, 1);
}
