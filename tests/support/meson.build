catch2 = dependency('catch2-with-main', required: false)
if not catch2.found()
  catch2 = [dependency('catch2'), cpp.find_library('Catch2WithMain')]
endif
glsl_compiler = [dependency('spirv'), cpp.find_library('glslang-default-resource-limits')]

support_library = static_library('tandem_test_support',
  'compare.cpp',
  'context.cpp',
  'pipelines.cpp',
  'process.cpp',
  'resources.cpp',
  'spirv.cpp',
  cpp_args: '-DDRIVER_MANIFEST="@0@"'.format(dev_manifest),
  dependencies: [base_layer, catch2, glsl_compiler, vulkan_client],
  override_options: ['optimization=1'],
)

# For a test program that includes harness.hpp, and the environment to run it in.
test_support = declare_dependency(
  link_with: support_library,
  dependencies: [base_layer, catch2, glsl_compiler, threads, vulkan_client],
)
test_environment = {'VK_ICD_FILENAMES': dev_manifest, 'VK_DRIVER_FILES': dev_manifest,
                    'TANDEM_CACHE': 'off', 'TANDEM_VERIFY_IR': 'on'}
