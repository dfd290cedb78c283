# Compiles GLSL to a list of numbers, for `constexpr uint32_t code[] = {#include "NAME.vert.inc"}`.
glsl_to_spirv = generator(find_program('glslangValidator'),
  arguments: ['--quiet', '--target-env', 'vulkan1.1', '-x', '--depfile', '@DEPFILE@',
              '-o', '@OUTPUT@', '@INPUT@'],
  output: '@PLAINNAME@.inc',
  depfile: '@PLAINNAME@.d',
)

client_dependencies = [vulkan_loader, fmt, dependency('glm'), dependency('spng')]
client_library = static_library('tandem_client',
  'child_process.cpp',
  'context.cpp',
  'descriptors.cpp',
  'memory.cpp',
  'picture.cpp',
  'pipeline.cpp',
  'pipeline_state.cpp',
  'procedural.cpp',
  'render_target.cpp',
  'resources.cpp',
  'swapchain.cpp',
  'temporary_folder.cpp',
  include_directories: root_include,
  dependencies: client_dependencies,
)
vulkan_client = declare_dependency(
  link_with: client_library,
  include_directories: root_include,
  dependencies: client_dependencies,
)
