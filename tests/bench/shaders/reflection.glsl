// What a metallic-roughness surface sends to the eye, by the GGX model.
vec3 reflection(vec3 normal, vec3 toEye, vec3 toLight, vec3 albedo, float roughness, float metal) {
  vec3 halfway = normalize(toEye + toLight);
  float lit = max(dot(normal, toLight), 0);
  float seen = max(dot(normal, toEye), 0.001);
  float aligned = max(dot(normal, halfway), 0);
  float spread = pow(roughness, 4);
  float slope = aligned * aligned * (spread - 1) + 1;
  float facets = spread / (3.14159 * slope * slope);
  float k = (roughness + 1) * (roughness + 1) / 8;
  float visible = 0.25 / ((lit * (1 - k) + k) * (seen * (1 - k) + k));
  vec3 headOn = mix(vec3(0.04), albedo, metal);
  vec3 fresnel = headOn + (1 - headOn) * pow(clamp(1 - dot(halfway, toEye), 0.001, 1), 5);
  return ((1 - fresnel) * (1 - metal) * albedo / 3.14159 + facets * visible * fresnel) * lit;
}
