devgroup_sources = files(
  'commands/command_list.cpp',
  'commands/draw_commands.cpp',
  'commands/queries.cpp',
  'commands/rendering.cpp',
  'commands/sync_commands.cpp',
  'commands/transfer_commands.cpp',
  'diagnostics/report_records.cpp',
  'diagnostics/reporter.cpp',
  'execution/executor.cpp',
  'execution/queue.cpp',
  'execution/queue_thread.cpp',
  'execution/submission_order.cpp',
  'execution/watchdog.cpp',
  'group.cpp',
  'memory/binding.cpp',
  'memory/host_cache.cpp',
  'memory/memory.cpp',
  'memory/poison.cpp',
  'sync/monitor.cpp',
  'sync/objects.cpp',
  'sync/stall_detector.cpp',
)

devgroup_library = static_library('tandem_devgroup', devgroup_sources,
  dependencies: [rasterizer_layer, threads, dependency('nlohmann_json')],
)
devgroup_layer = declare_dependency(
  link_with: devgroup_library,
  dependencies: [rasterizer_layer, threads],
)
