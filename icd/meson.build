generated_api = custom_target('generated_api',
  input: ['../tools/generate/api.py', vulkan_registry, 'newer_vulkan.xml', 'api.txt'],
  depend_files: ['../tools/generate/entry_points.py', '../tools/generate/registry.py'],
  output: [
    'capabilities.hpp',
    'entry_points.hpp',
    'extension_names.hpp',
    'glue.cpp',
    'handles.hpp',
    'platform_entry_points.hpp',
    'structures.hpp',
  ],
  command: [python, '-B', '@INPUT@', '@OUTDIR@'],
)
