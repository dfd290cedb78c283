#version 450
#extension GL_GOOGLE_include_directive : require
#define STAGES STAGE(1) STAGE(5) STAGE(9) STAGE(13) STAGE(17) \
               STAGE(21) STAGE(25) STAGE(29) STAGE(33) STAGE(37)
#include "stages.glsl"
