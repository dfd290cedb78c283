format_table = custom_target('format_table',
  input: ['../tools/generate/formats.py', vulkan_registry],
  output: 'format_table.inc',
  command: [python, '@INPUT@', '@OUTPUT@'],
)

configure_file(
  input: 'report_page.inc.in',
  output: 'report_page.inc',
  configuration: {'PAGE': import('fs').read('report_page.html')},
)

base_sources = files(
  'block_compression.cpp',
  'block_compression_bptc.cpp',
  'findings.cpp',
  'format.cpp',
  'image_layout.cpp',
  'lifetime.cpp',
  'log.cpp',
  'parsing.cpp',
  'png.cpp',
  'report_folder.cpp',
  'run_log.cpp',
  'settings.cpp',
  'texel.cpp',
  'text_file.cpp',
)

base_library = static_library('tandem_base', base_sources, format_table,
  dependencies: [platform_layer, vulkan_headers, dependency('spng')],
)
base_layer = declare_dependency(
  link_with: base_library,
  dependencies: [platform_layer, vulkan_headers],
)
