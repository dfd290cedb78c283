api_sources = files(
  'arithmetic_test.cpp',
  'blend_test.cpp',
  'cache_test.cpp',
  'compute_test.cpp',
  'control_flow_test.cpp',
  'depth_stencil_test.cpp',
  'descriptor_features_test.cpp',
  'descriptor_test.cpp',
  'draw_test.cpp',
  'evaluate.cpp',
  'format_test.cpp',
  'fragment_test.cpp',
  'geometry_test.cpp',
  'guest_test.cpp',
  'leniency_test.cpp',
  'loader_test.cpp',
  'multisample_test.cpp',
  'objects_test.cpp',
  'optimizer_test.cpp',
  'query_test.cpp',
  'random_program.cpp',
  'random_shader.cpp',
  'raster_state_test.cpp',
  'raster_test.cpp',
  'render_pass_test.cpp',
  'scene.cpp',
  'shader_types_test.cpp',
  'tessellation_test.cpp',
  'texture_model.cpp',
  'texture_test.cpp',
  'transfer_test.cpp',
  'transform_feedback_test.cpp',
  'ycbcr_test.cpp',
)

api_tests = executable('api_tests', api_sources,
  dependencies: test_support,
  override_options: test_options,
)

test('api', api_tests,
  args: '[api]',
  depends: driver_library,
  env: test_environment,
  suite: 'api',
  timeout: 600,
)

# What goes through generated code runs at every width, optimised, and once as baseline code. A CPU
# without one of these instruction sets uses the best that it has.
foreach name, settings : {
  'avx512': {'TANDEM_OPTIMIZE': 'always'},
  'avx2': {'TANDEM_OPTIMIZE': 'always', 'TANDEM_ISA': 'avx2'},
  'sse2': {'TANDEM_OPTIMIZE': 'always', 'TANDEM_ISA': 'sse2', 'TANDEM_LANES': '4'},
  'baseline': {'TANDEM_OPTIMIZE': 'never', 'TANDEM_ISA': 'avx2', 'TANDEM_LANES': '16'},
}
  foreach tag : ['raster', 'shader', 'transfer']
    test('@0@-@1@'.format(tag, name), api_tests,
      args: '[@0@]'.format(tag),
      depends: driver_library,
      env: test_environment + settings,
      # No sanitizer sees into generated code, so one variant serves them.
      suite: name == 'avx2' ? 'api' : ['api', 'variants'],
      timeout: 600,
    )
  endforeach
endforeach

foreach index : [0, 1, 2]
  isa = ['avx512', 'avx2', 'sse2'][index]
  test('optimizer-' + isa, api_tests,
    args: '[optimizer]',
    depends: driver_library,
    env: test_environment + {'TANDEM_ISA': isa, 'TEST_FIRST_SEED': '@0@'.format(index * 100)},
    suite: isa == 'avx2' ? 'api' : ['api', 'variants'],
    timeout: 600,
  )
endforeach

subdir('group')
