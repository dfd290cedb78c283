struct Light {
  vec4 position;
  vec4 color;
};

layout(binding = 0) uniform View {
  mat4 toClip;
  vec4 eye;
  Light lights[4];
} view;
