#version 450
#extension GL_GOOGLE_include_directive : require
#include "light.glsl"

layout(location = 0) in vec3 ray;
layout(location = 0) out vec4 color;

// Below the horizon lies the sky's mirror image, which shows through the floor.
void main() { color = vec4(toneMap(sky(normalize(vec3(ray.x, abs(ray.y), ray.z)))), 1); }
