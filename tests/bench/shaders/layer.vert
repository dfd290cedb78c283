#version 450

layout(push_constant) uniform Layer {
  vec4 axes;
  vec4 tint;
  vec2 centre;
} layer;

layout(location = 0) out vec2 place;
layout(location = 1) out vec4 tint;

const vec2 corners[] = {{0, 0}, {1, 0}, {0, 1}, {0, 1}, {1, 0}, {1, 1}};

void main() {
  place = corners[gl_VertexIndex];
  tint = layer.tint;
  gl_Position = vec4(layer.centre + mat2(layer.axes) * (place * 2 - 1), 0, 1);
}
