format_table = custom_target('format_table',
  input: ['../tools/generate/formats.py', vulkan_registry],
  output: 'format_table.inc',
  command: [python, '@INPUT@', '@OUTPUT@'],
)

base_sources = files(
  'block_compression.cpp',
  'block_compression_bptc.cpp',
  'format.cpp',
  'image_layout.cpp',
  'log.cpp',
  'parsing.cpp',
  'settings.cpp',
  'texel.cpp',
)

base_library = static_library('tandem_base', base_sources, format_table,
  include_directories: root_include,
  dependencies: [vulkan_headers, fmt],
)
base_room = declare_dependency(
  link_with: base_library,
  include_directories: root_include,
  dependencies: [vulkan_headers, fmt],
)
