# The only users of TBB. worker_pool.cpp says why ThreadSanitizer must leave them alone.
worker_pool_library = static_library('tandem_worker_pool', 'scheduling/worker_pool.cpp', 'scheduling/worker_threads.cpp',
  cpp_args: '-fno-sanitize=thread',
  dependencies: [jit_layer, dependency('tbb')],
)

rasterizer_library = static_library('tandem_rasterizer',
  files(
    'compute/dispatch.cpp',
    'geometry/bins.cpp',
    'geometry/clipper.cpp',
    'geometry/feedback.cpp',
    'geometry/geometry.cpp',
    'geometry/pre_raster_stages.cpp',
    'geometry/primitive_expander.cpp',
    'geometry/primitive_list.cpp',
    'geometry/tessellator.cpp',
    'geometry/triangles.cpp',
    'pass.cpp',
    'pass_command.cpp',
    'scheduling/scratch.cpp',
    'state/graphics_program.cpp',
    'tiles/coverage_recorder.cpp',
    'tiles/quad_queue.cpp',
    'tiles/tile_memory.cpp',
    'tiles/tiles.cpp',
    'transfer/transfer.cpp',
  ),
  # Its loops over indices and pixels are worth vectorising.
  cpp_args: '-ftree-vectorize',
  link_whole: worker_pool_library,
  dependencies: jit_layer,
)

rasterizer_layer = declare_dependency(
  link_with: rasterizer_library,
  dependencies: [jit_layer, dependency('tbb')],
)
