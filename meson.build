project('tandem', 'cpp',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>=1.0',
  default_options: ['cpp_std=c++20', 'buildtype=release', 'warning_level=2', 'optimization=2'],
)

cpp = meson.get_compiler('cpp')
python = find_program('python3')

add_project_arguments(
  # Vulkan's structures are meant to be filled in part.
  '-Wno-missing-field-initializers',
  # Pixels must not depend on where a compiler chooses to fuse a multiply and an add.
  '-ffp-contract=off',
  '-fvisibility=hidden', '-fvisibility-inlines-hidden', '-ffunction-sections', '-fdata-sections',
  '-DTANDEM_VERSION="@0@"'.format(meson.project_version()),
  language: 'cpp',
)

root_include = include_directories('.')
vulkan_loader = dependency('vulkan', version: '>=1.4')
vulkan_headers = vulkan_loader.partial_dependency(compile_args: true, includes: true)
vulkan_registry = get_option('vulkan_registry')
if vulkan_registry == ''
  vulkan_registry = vulkan_loader.get_variable('prefix') / 'share/vulkan/registry/vk.xml'
endif
fmt = dependency('fmt')
threads = dependency('threads')

# The layers of the driver. Each may include only from those above it in this list.
subdir('platform')
subdir('base')
subdir('jit')
subdir('rasterizer')
subdir('devgroup')
subdir('wsi')
subdir('checker')
subdir('icd')

install_data('README.md', 'LICENSE', install_dir: get_option('datadir') / 'doc/tandem')
install_subdir('docs', install_dir: get_option('datadir') / 'doc/tandem')

subdir('manifest')
subdir('tools')
if get_option('tests')
  subdir('examples')
  subdir('tests')
endif
