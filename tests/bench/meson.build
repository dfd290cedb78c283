bench_program = executable('tandem-bench',
  'drawn_scenes.cpp',
  'main.cpp',
  'other_scenes.cpp',
  glsl_to_spirv.process(
    'shaders/cloud.frag',
    'shaders/layer.frag',
    'shaders/layer.vert',
    'shaders/mesh.frag',
    'shaders/mesh.vert',
    'shaders/multiply.comp',
    'shaders/scan.frag',
    'shaders/scan.vert',
    'shaders/terrain.frag',
  ),
  dependencies: [vulkan_client, dependency('CLI11')],
  override_options: ['optimization=1'],
)

# The system's Python is the one that sees the system's packages, Pillow among them.
system_python = find_program('/usr/bin/python3', 'python3')

# One frame of each scene, for its image alone: no time is judged here.
test('bench_images', system_python,
  args: ['-B', files('run.py'), '--build-dir', meson.project_build_root(), '--rounds=1',
         '--seconds=0', '--drivers=tandem,lavapipe', '--need-peers',
         '--scenes=layers,terrain,meshes,triangles,matmul,split,sum'],
  depends: [driver_library, bench_program],
  suite: 'bench',
  timeout: 300,
)
