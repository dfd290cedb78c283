devgroup_sources = files(
  'binding.cpp',
  'command_list.cpp',
  'draw_commands.cpp',
  'executor.cpp',
  'memory.cpp',
  'monitor.cpp',
  'pages.cpp',
  'poison.cpp',
  'queries.cpp',
  'queue.cpp',
  'rendering.cpp',
  'report.cpp',
  'sync.cpp',
  'sync_commands.cpp',
)

devgroup_library = static_library('tandem_devgroup', devgroup_sources,
  dependencies: [rasterizer_room, threads],
)
devgroup_room = declare_dependency(
  link_with: devgroup_library,
  dependencies: [rasterizer_room, threads],
)
