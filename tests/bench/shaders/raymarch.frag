#version 450

layout(location = 0) in vec2 place;
layout(location = 0) out vec4 color;

float smoothUnion(float a, float b) {
  float share = clamp(0.5 + (b - a), 0, 1);
  return mix(b, a, share) - 0.5 * share * (1 - share);
}

float distanceToWorld(vec3 point) {
  vec3 cell = vec3(mod(point.x, 4) - 2, point.y, mod(point.z, 4) - 2);
  float ball = length(cell - vec3(0, 0.9, 0)) - 0.6;
  float ring = length(vec2(length(cell.xz) - 1.1, cell.y - 0.25)) - 0.2;
  return smoothUnion(point.y, min(ball, ring));
}

float sunlight(vec3 point, vec3 toSun) {
  float light = 1;
  for (float travelled = 0.1; travelled < 3 && light > 0.01;) {
    float gap = distanceToWorld(point + toSun * travelled);
    light = min(light, 6 * gap / travelled);
    travelled += max(gap, 0.08);
  }
  return max(light, 0);
}

void main() {
  const vec3 eye = vec3(0.3, 3, 0), toSun = vec3(0.48, 0.8, -0.36), sky = vec3(0.6, 0.7, 0.85);
  vec3 ray = normalize(vec3((place.x - 0.5) * 1.78, 0.15 - place.y, 1));
  float travelled = 0;
  for (int steps = 0; steps < 96 && travelled < 30; ++steps) {
    float gap = distanceToWorld(eye + ray * travelled);
    if (gap < 0.001 * travelled) break;
    travelled += gap;
  }
  color = vec4(sky, 1);
  if (travelled >= 30) return;

  vec3 point = eye + ray * travelled;
  const vec2 nudge = vec2(0.01, 0);
  vec3 normal = normalize(vec3(distanceToWorld(point + nudge.xyy), distanceToWorld(point + nudge.yxy),
                               distanceToWorld(point + nudge.yyx)) - distanceToWorld(point));
  float light = max(dot(normal, toSun), 0);
  if (light > 0) light *= sunlight(point, toSun);
  vec3 paint = 0.6 + 0.3 * cos(point.y * 2 + vec3(0, 1.5, 3));
  color.rgb = mix(paint * (0.25 + 0.75 * light), sky, smoothstep(8, 30, travelled));
}
