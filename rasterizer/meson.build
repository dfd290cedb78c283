# The only users of TBB. engine.cpp says why ThreadSanitizer must leave them alone.
engine_library = static_library('tandem_engine', 'engine.cpp', 'worker_threads.cpp',
  cpp_args: '-fno-sanitize=thread',
  dependencies: [jit_room, dependency('tbb')],
)

rasterizer_library = static_library('tandem_rasterizer',
  files(
    'bins.cpp',
    'command.cpp',
    'dispatch.cpp',
    'feedback.cpp',
    'geometry.cpp',
    'graphics_program.cpp',
    'pass.cpp',
    'pieces.cpp',
    'primitive_list.cpp',
    'quad_queue.cpp',
    'scratch.cpp',
    'stages.cpp',
    'survey.cpp',
    'tessellator.cpp',
    'tile_memory.cpp',
    'tiles.cpp',
    'transfer.cpp',
    'triangles.cpp',
  ),
  # Its loops over indices and pixels are worth vectorising.
  cpp_args: '-ftree-vectorize',
  link_whole: engine_library,
  dependencies: jit_room,
)

rasterizer_room = declare_dependency(
  link_with: rasterizer_library,
  dependencies: [jit_room, dependency('tbb')],
)
