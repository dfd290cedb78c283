// A material of STAGES, each about as long as a usual shader: a loop, branches and arithmetic.
layout(location = 0) in vec2 place;
layout(location = 0) out vec4 color;

#define LAYER(k) {                                                                    \
  vec3 up = normalize(vec3(sin(place * (k) + sum.xy), 2));                            \
  for (int light = 0; light < 2 + int(place.x * 2); ++light) {                        \
    vec3 toLight = normalize(vec3(light - place.x, (k) * 0.01 - place.y, 1));         \
    float facing = dot(up, toLight);                                                  \
    if (facing > 0.5) sum += 0.1 * pow(facing, 1 + (k) * 0.1) * abs(reflect(toLight, up)); \
  }                                                                                   \
  sum = mix(sum / (1 + sum), sum.yzx, smoothstep(0.2, 0.8, place.y));                 \
}
#define STAGE(k) LAYER(k) LAYER(k + 1) LAYER(k + 2) LAYER(k + 3)

void main() {
  vec3 sum = vec3(place, 0);
  STAGES
  color = vec4(sum, 1);
}
