example_options = ['optimization=0']
example_library = static_library('tandem_example',
  'example.cpp',
  glsl_to_spirv.process('shaders/cover.vert', 'shaders/rings.frag'),
  dependencies: vulkan_client,
  override_options: example_options,
)

examples = []
foreach name, shaders : {
  'alternate_frames': [],
  'display_wall': [],
  'split_compute': glsl_to_spirv.process('shaders/rings.comp'),
  'split_frame_copy': [],
  'split_frame_sum': [],
  'stereo': glsl_to_spirv.process('shaders/eye.vert'),
}
  examples += executable(name, name + '.cpp', shaders,
    link_with: example_library,
    dependencies: vulkan_client,
    override_options: example_options,
  )
endforeach
examples_folder = meson.current_build_dir()
