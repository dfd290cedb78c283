// The sky, the sun and the floor, as every fragment shader needs them. Colours are linear.
#include "scene.glsl"

layout(binding = 1) uniform sampler2D patterns;
layout(binding = 2) uniform sampler2DShadow shadowMap;

const float pi = 3.14159265;
const vec3 sunColor = vec3(2.6, 1.6, 0.85);
const float tileSize = 1.6;

float fifthPower(float x) { return x * x * x * x * x; }

vec3 clearSky(vec3 direction) {
  float height = max(direction.y, 0);
  float sunward = 0.5 + 0.5 * dot(direction, world.toSun.xyz);
  vec3 horizon = mix(vec3(0.75, 0.27, 0.2), vec3(2.2, 0.95, 0.25), smoothstep(0.1, 0.7, sunward));
  vec3 middle = mix(vec3(0.14, 0.13, 0.34), vec3(0.5, 0.3, 0.4), sunward);
  vec3 color = mix(vec3(0.025, 0.08, 0.27), middle, exp(-7 * height));
  color = mix(color, horizon, exp(-17 * height));
  return color + sunColor * (0.5 * pow(sunward, 8) + 2 * pow(sunward, 60));
}

vec3 sky(vec3 direction) {
  vec2 place = direction.xz / (max(direction.y, 0) + 0.07) * vec2(0.06, 0.11) + vec2(0.2, 0.45);
  float density = textureLod(patterns, place, 0).g;
  float towardsSun = textureLod(patterns, place + vec2(-0.006, -0.012), 0).g;
  float lit = smoothstep(-0.06, 0.08, density - towardsSun);
  vec3 cloud = mix(vec3(0.25, 0.15, 0.26), vec3(1.3, 0.55, 0.3), lit);
  float cover = smoothstep(0.5, 0.75, density) * smoothstep(0.01, 0.09, direction.y);
  return mix(clearSky(direction), cloud, 0.85 * cover);
}

vec3 skyLight(vec3 normal) {
  return mix(vec3(0.2, 0.13, 0.1), vec3(0.16, 0.2, 0.36), 0.5 + 0.5 * normal.y);
}

// The share of the sun that reaches a point, from taps on a spiral.
float sunShare(vec3 position, vec3 normal) {
  const int taps = 12;
  vec3 place = (world.toShadowMap * vec4(position + 0.05 * normal, 1)).xyz;
  vec2 centre = 0.5 + 0.5 * place.xy;
  float sum = 0;
  for (int tap = 0; tap < taps; ++tap) {
    vec2 offset = vec2(cos(2.4 * tap), sin(2.4 * tap)) * sqrt((tap + 0.5) / taps) * 0.0014;
    sum += textureLod(shadowMap, vec3(centre + offset, min(place.z, 1) - 0.0003), 0);
  }
  return sum / taps;
}

// The share of the sky that the spheres leave in view.
float openness(vec3 position, vec3 normal) {
  float open = 1;
  for (int index = 0; index < sphereCount; ++index) {
    vec3 offset = world.spheres[index].centre - position;
    float size = world.spheres[index].radius / length(offset);
    open *= 1 - clamp(dot(normal, normalize(offset)) * size * size, 0, 1);
  }
  return open;
}

// A chequerboard, averaged over a footprint that is given in tiles.
vec3 tileColor(vec2 tile, vec2 footprint, float vein) {
  vec2 before = abs(fract((tile - footprint / 2) / 2) - 0.5);
  vec2 after = abs(fract((tile + footprint / 2) / 2) - 0.5);
  vec2 square = 2 * (before - after) / footprint;
  vec3 dark = mix(vec3(0.006, 0.014, 0.022), vec3(0.07, 0.12, 0.13), vein);
  vec3 light = mix(vec3(0.5, 0.47, 0.44), vec3(0.16, 0.15, 0.16), vein);
  return mix(dark, light, 0.5 + 0.5 * square.x * square.y);
}

vec2 tileAt(vec3 position) { return mat2(1, 1, -1, 1) * position.xz * (0.7071 / tileSize); }

// Rolls the highlights off towards white, with a little more contrast in the shadows.
vec3 toneMap(vec3 color) { return 1 - exp(-1.25 * pow(max(color, 1e-6), vec3(1.15))); }
