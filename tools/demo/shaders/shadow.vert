#version 450
#extension GL_GOOGLE_include_directive : require
#include "scene.glsl"

layout(location = 0) in vec3 modelPosition;

void main() { gl_Position = world.toShadowMap * instance.model * vec4(modelPosition, 1); }
