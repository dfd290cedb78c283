fs = import('fs')

api_minor = fs.read('../icd/api.txt').split('VK_VERSION_1_')[1].split()[0]
header_version = cpp.get_define('VK_HEADER_VERSION',
  prefix: '#include <vulkan/vulkan_core.h>',
  dependencies: vulkan_headers,
)
api_version = '1.@0@.@1@'.format(api_minor, header_version)
library_name = fs.name(driver_library.full_path())

# Each manifest finds the library relative to itself, so that either tree can be moved.
manifest_directory = get_option('datadir') / 'vulkan/icd.d'
library_directory = run_command(python, '-c', 'import os, sys; print(os.path.relpath(*sys.argv[1:]))',
  get_option('prefix') / get_option('libdir'), get_option('prefix') / manifest_directory,
  check: true,
).stdout().strip()

configure_file(
  input: 'tandem_icd.json.in',
  output: 'tandem_icd.json',
  configuration: {'library_path': library_directory / library_name, 'api_version': api_version},
  install_dir: manifest_directory,
)
configure_file(
  input: 'tandem_icd.json.in',
  output: 'tandem_dev_icd.json',
  configuration: {'library_path': '../icd' / library_name, 'api_version': api_version},
)
dev_manifest = meson.current_build_dir() / 'tandem_dev_icd.json'
