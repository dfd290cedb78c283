#version 450

layout(binding = 0) uniform sampler2D sharp;
layout(binding = 1) uniform sampler2D blurred;

layout(location = 0) in vec2 place;
layout(location = 0) out vec4 color;

void main() {
  vec3 light = texture(sharp, place).rgb + 0.4 * texture(blurred, place).rgb;
  color = vec4(pow(1.4 * light / (1 + light), vec3(1 / 2.2)), 1);
}
