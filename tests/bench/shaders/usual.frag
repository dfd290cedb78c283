#version 450
#extension GL_GOOGLE_include_directive : require
#define STAGES STAGE(1)
#include "stages.glsl"
