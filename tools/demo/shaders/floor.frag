#version 450
#extension GL_GOOGLE_include_directive : require
#include "light.glsl"

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 0) out vec4 color;

void main() {
  const vec3 up = vec3(0, 1, 0);
  vec2 tile = tileAt(position);
  // Each tile is cut from another part of the slab.
  vec2 slab = 0.45 * tile + floor(tile).yx * vec2(0.37, 0.61);
  float vein = textureGrad(patterns, slab, 0.2 * dFdx(tile), 0.2 * dFdy(tile)).r;
  vec3 stone = tileColor(tile, fwidth(tile) + 0.001, vein);

  float fromCentre = length(position.xz);
  float nearPlinth = exp(6 * min(world.plinthRadius - fromCentre, 0));
  float open = openness(position, up) * (1 - 0.7 * nearPlinth);
  vec3 lit = stone * (sunColor * 0.55 * sunShare(position, up) + skyLight(up) * 0.7 * open);

  float mirrored = 0.11 + 0.45 * fifthPower(1 - normalize(world.eye.xyz - position).y);
  // Beyond the colonnade the floor gives way to still water.
  float land = 1 - smoothstep(0.9, 1.1, fromCentre - world.colonnadeRadius);
  color = vec4(toneMap(lit * 1.15) * land + vec3(0.004, 0.02, 0.045) * (1 - land),
               (1 - mirrored) * mix(smoothstep(0, 1, 1.1 - fromCentre / 140), 1, land));
}
