fuzz_targets = declare_dependency(
  link_with: static_library('fuzz_targets', 'parsers.cpp', 'shaders.cpp',
    dependencies: [jit_layer, cts_runner],
    override_options: test_options,
  ),
  dependencies: [jit_layer, cts_runner],
)

if get_option('fuzzer')
  executable('fuzz', 'fuzzer.cpp', dependencies: fuzz_targets, link_args: '-fsanitize=fuzzer')
else
  # So that the entry points are compiled and linted too.
  static_library('fuzzer', 'fuzzer.cpp', dependencies: base_layer, override_options: test_options)
endif

test('fuzz-inputs',
  executable('replay_tests', 'replay_test.cpp',
    cpp_args: '-DINPUTS_FOLDER="@0@"'.format(meson.current_source_dir() / 'inputs'),
    dependencies: [fuzz_targets, test_support],
    override_options: test_options,
  ),
  suite: 'unit',
  timeout: 600,
)
