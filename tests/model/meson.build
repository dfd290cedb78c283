# The streams end in presents, which are read back with the presentation tests' helpers.
if not is_variable('presenting_support')
  subdir_done()
endif

model_tests = executable('model_tests',
  'model.cpp',
  'model_test.cpp',
  'recording.cpp',
  'render_pass.cpp',
  'world.cpp',
  dependencies: presenting_support,
  override_options: ['optimization=1'],
)
test('model', model_tests,
  depends: driver_library,
  env: test_environment,
  suite: ['model', 'threads'],
  timeout: 600,
)
