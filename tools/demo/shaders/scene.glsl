struct Sphere {
  vec3 centre;
  float radius;
  vec3 color;
  float metal;
};

const int sphereCount = 10;

layout(binding = 0) uniform World {
  mat4 toClip;
  mat4 fromClip;
  mat4 toShadowMap;
  vec4 eye;
  vec4 toSun;
  float colonnadeRadius;
  float columnsInCircle;
  float columnHeight;
  float plinthRadius;
  Sphere spheres[sphereCount];
} world;

layout(push_constant) uniform Instance {
  mat4 model;
  vec3 color;
  float metal;
  vec3 veinColor;
  float veins;
  float roughness;
  float up;
} instance;
