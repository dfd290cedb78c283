#version 450
#extension GL_GOOGLE_include_directive : require
#include "light.glsl"

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 0) out vec4 color;

vec3 floorSeenAlong(vec3 direction) {
  vec3 hit = position - direction * (position.y / direction.y);
  float blur = 0.03 + 0.08 * distance(hit, position) / sqrt(-direction.y);
  vec3 stone = tileColor(tileAt(hit), vec2(blur), 0.2);
  float plinth = 1 - smoothstep(-0.1, 0.1, length(hit.xz) - world.plinthRadius);
  vec3 lit = mix(stone, vec3(0.12), plinth) * (sunColor * world.toSun.y + skyLight(vec3(0, 1, 0)));
  return mix(lit, clearSky(direction * vec3(1, -1, 1)), 0.13 + 0.7 * fifthPower(1 + direction.y));
}

// How much of the colonnade a ray meets.
float colonnadeCover(vec3 direction) {
  vec2 level = direction.xz;
  float along = dot(position.xz, level);
  float room = world.colonnadeRadius * world.colonnadeRadius - dot(position.xz, position.xz);
  float reach = sqrt(along * along + dot(level, level) * max(room, 0)) - along;
  vec3 hit = position + direction * reach / max(dot(level, level), 1e-4);
  float bay = atan(hit.x, 1e-4 - hit.z) / (2 * pi) * world.columnsInCircle;
  float column = 1 - smoothstep(0.06, 0.2, abs(bay - round(bay)));
  float roof = smoothstep(-0.3, 0.1, hit.y - world.columnHeight);
  float below = 1 - smoothstep(0.5, 1, hit.y - world.columnHeight);
  return max(column, roof) * below * smoothstep(-0.2, 0.2, hit.y) * smoothstep(2, 3, -hit.z) *
         smoothstep(30, 40, room);
}

// What a mirror at this point shows: one ray, traced against a sketch of the scene.
vec3 reflection(vec3 direction) {
  vec3 seen = direction.y < -0.001 ? floorSeenAlong(direction) : sky(direction);
  seen = mix(seen, vec3(0.6, 0.42, 0.32), colonnadeCover(direction));
  float nearest = 1000;
  for (int index = 0; index < sphereCount; ++index) {
    Sphere sphere = world.spheres[index];
    vec3 offset = sphere.centre - position;
    float along = dot(offset, direction);
    float inside = sphere.radius * sphere.radius - dot(offset, offset) + along * along;
    float reach = along - sqrt(max(inside, 0));
    if (inside > 0 && reach > 0.05 && reach < nearest) {
      nearest = reach;
      vec3 surface = (direction * reach - offset) / sphere.radius;
      vec3 matte = skyLight(surface) + sunColor * max(dot(surface, world.toSun.xyz), 0);
      vec3 lit = sphere.color * mix(matte, clearSky(reflect(direction, surface)), sphere.metal);
      float cover = smoothstep(0, 0.4, inside / (sphere.radius * sphere.radius));
      seen = mix(seen, 0.55 * lit, 0.9 * cover);
    }
  }
  return seen;
}

// The veins, projected along all three axes.
float veinAt(vec3 up) {
  vec3 weights = up * up * up * up;
  vec3 place = position * 0.4;
  vec3 veins = vec3(texture(patterns, place.yz).r, texture(patterns, place.zx).r,
                    texture(patterns, place.xy).r);
  return dot(veins, weights) / dot(weights, vec3(1));
}

// GGX's distribution of microfacets, with a cheap term for their shadowing.
float highlight(vec3 up, vec3 toEye) {
  vec3 halfway = normalize(toEye + world.toSun.xyz);
  float alpha = instance.roughness * instance.roughness + 0.02;
  float facing = dot(up, halfway);
  float spread = alpha / (facing * facing * (alpha * alpha - 1) + 1);
  return spread * spread / (4 * max(dot(toEye, halfway), 0.3));
}

void main() {
  vec3 up = normalize(normal);
  vec3 toEye = normalize(world.eye.xyz * vec3(1, instance.up, 1) - position);
  vec3 albedo = mix(instance.color, instance.veinColor, instance.veins * veinAt(up));
  vec3 sun = sunColor * max(dot(up, world.toSun.xyz), 0) * sunShare(position, up);
  float open = openness(position, up) * (1 - (0.45 - 0.45 * up.y) * exp(-2.5 * position.y));

  vec3 gloss = mix(vec3(0.05), albedo, instance.metal);
  vec3 fresnel = mix(gloss, vec3(1), fifthPower(1 - clamp(dot(up, toEye), 0, 1)));
  // Even metal gets a little diffuse light, for the reflections of itself that the ray misses.
  vec3 lit = albedo * (sun + skyLight(up) * open) * (1 - 0.88 * instance.metal);
  // Where the ray sweeps far within a pixel, detail would only sparkle.
  vec3 ray = reflect(-toEye, up);
  float blur = smoothstep(0.03, 0.22, length(fwidth(ray)));
  vec3 blurred = skyLight(ray) + 0.4 * clearSky(vec3(ray.x, abs(ray.y), ray.z));
  vec3 seen = mix(reflection(ray), blurred, blur);
  lit += fresnel * seen * (1 - 2 * instance.roughness * instance.roughness);
  lit += gloss * sun * highlight(up, toEye);

  float haze = 1 - exp(-0.006 * distance(position, world.eye.xyz));
  color = vec4(toneMap(mix(lit, vec3(0.5, 0.3, 0.3), haze * haze * 6)), 1);
}
