#version 450
#extension GL_EXT_multiview : require

// A rectangle in the left half for view 0, and in the right half for view 1.
const vec2 corners[6] = {{-1, -1}, {1, -1}, {-1, 1}, {-1, 1}, {1, -1}, {1, 1}};

void main() {
  vec2 centre = vec2(gl_ViewIndex - 0.5, 0);
  gl_Position = vec4(centre + corners[gl_VertexIndex] * vec2(0.375, 0.75), 0, 1);
}
