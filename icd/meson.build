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
  'bound_state.cpp',
  'buffer.cpp',
  'command_buffer.cpp',
  'debug_marker.cpp',
  'debug_utils.cpp',
  'descriptors.cpp',
  'device.cpp',
  'dispatch.cpp',
  'dynamic_state.cpp',
  'external.cpp',
  'features.cpp',
  'graphics_pipeline.cpp',
  'image.cpp',
  'instance.cpp',
  'limits.cpp',
  'memory.cpp',
  'physical_device.cpp',
  'pipeline.cpp',
  'pipeline_cache.cpp',
  'pipeline_stages.cpp',
  'platform_surfaces.cpp',
  'private_data.cpp',
  'query_pool.cpp',
  'queue.cpp',
  'record_draws.cpp',
  'record_passes.cpp',
  'record_transfers.cpp',
  'render_areas.cpp',
  'render_pass.cpp',
  'sampler.cpp',
  'sparse.cpp',
  'statics.cpp',
  'surface.cpp',
  'swapchain.cpp',
  'sync.cpp',
  'transfer_bounds.cpp',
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
  dependencies: wsi_room,
  link_args: driver_link_args,
  link_depends: exports,
  install: true,
)
