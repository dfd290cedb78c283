#version 450

layout(binding = 0) uniform sampler2D picture;
layout(push_constant) uniform Direction { vec2 stride; };

layout(location = 0) in vec2 place;
layout(location = 0) out vec4 color;

void main() {
  const float weights[] = {0.227, 0.194, 0.122, 0.054, 0.016};
  color = texture(picture, place) * weights[0];
  for (int tap = 1; tap < 5; ++tap)
    color += (texture(picture, place + stride * tap) + texture(picture, place - stride * tap)) * weights[tap];
}
