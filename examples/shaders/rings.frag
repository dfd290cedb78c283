#version 450
#extension GL_GOOGLE_include_directive : require
#include "rings.glsl"

layout(push_constant) uniform Constants { int frame; };
layout(location = 0) out vec4 color;

void main() { color = rings(ivec2(gl_FragCoord.xy), frame); }
