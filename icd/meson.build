generated_api = custom_target('generated_api',
  input: ['../tools/generate/api.py', vulkan_registry, 'api.txt'],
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

icd_sources = files(
  'call_scope.cpp',
  'commands/bound_state.cpp',
  'commands/command_buffer.cpp',
  'commands/dynamic_state.cpp',
  'commands/mask_coverage.cpp',
  'commands/record_draws.cpp',
  'commands/record_passes.cpp',
  'commands/record_sync.cpp',
  'commands/record_transfers.cpp',
  'commands/render_areas.cpp',
  'commands/transfer_bounds.cpp',
  'descriptors/descriptors.cpp',
  'device/device.cpp',
  'device/features.cpp',
  'device/limits.cpp',
  'device/physical_device.cpp',
  'device/private_data.cpp',
  'loader/debug_marker.cpp',
  'loader/debug_utils.cpp',
  'loader/dispatch.cpp',
  'loader/instance.cpp',
  'loader/statics.cpp',
  'pipeline/attachment_transitions.cpp',
  'pipeline/graphics_pipeline.cpp',
  'pipeline/pipeline.cpp',
  'pipeline/pipeline_cache.cpp',
  'pipeline/pipeline_stages.cpp',
  'pipeline/render_pass.cpp',
  'present/platform_surfaces.cpp',
  'present/surface.cpp',
  'present/swapchain.cpp',
  'resources/buffer.cpp',
  'resources/external.cpp',
  'resources/image.cpp',
  'resources/memory.cpp',
  'resources/query_pool.cpp',
  'resources/sampler.cpp',
  'resources/sparse.cpp',
  'sync/dependencies.cpp',
  'sync/queue.cpp',
  'sync/sync.cpp',
)

exports = meson.current_source_dir() / 'exports.map'
driver_link_args = [
  # Only the loader's entry points show, so that another LLVM in the process never meets ours.
  '-Wl,--version-script=' + exports, '-Wl,--exclude-libs,ALL',
  # Our own entry points, not those of another driver that the program has loaded.
  '-Wl,-Bsymbolic-functions',
  # Worker threads outlive the last instance.
  '-Wl,-z,nodelete',
  # See statics.cpp.
  '-Wl,--wrap=__cxa_atexit',
  '-Wl,--gc-sections',
  # Cached code belongs to one build.
  '-Wl,--build-id=sha1',
]
driver_link_args += cpp.first_supported_link_argument('-fuse-ld=mold', '-fuse-ld=lld')

driver_library = shared_library('vulkan_tandem', icd_sources, generated_api,
  dependencies: checker_layer,
  link_args: driver_link_args,
  link_depends: exports,
  install: true,
)
