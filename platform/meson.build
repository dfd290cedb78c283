platform_library = static_library('tandem_platform',
  files(
    'cpu.cpp',
    'machine.cpp',
    'mapping.cpp',
    'memory_file.cpp',
    'page_watch.cpp',
    'process_limits.cpp',
    'sync_file.cpp',
    'threads.cpp',
    'unique_fd.cpp',
  ),
  include_directories: root_include,
  dependencies: [fmt, threads],
)
platform_layer = declare_dependency(
  link_with: platform_library,
  include_directories: root_include,
  dependencies: [fmt, threads],
)
