// The picture of every example: rings on a gradient, which move from frame to frame.
// It is worked out in integers, so that a test can say exactly what each pixel must be.
vec4 rings(ivec2 pixel, int frame) {
  ivec2 fromCentre = pixel - ivec2(256, 128);
  int ring = (fromCentre.x * fromCentre.x + fromCentre.y * fromCentre.y) / 32 + frame * 40;
  return vec4(pixel.x / 2, pixel.y, ring & 255, 255) / 255.0;
}
