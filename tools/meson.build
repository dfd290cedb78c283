subdir('client')

tandem_command = executable('tandem',
  'command/info.cpp',
  'command/main.cpp',
  'command/run.cpp',
  'command/supervise.cpp',
  'cts/batches.cpp',
  'cts/cases.cpp',
  'cts/cts.cpp',
  'cts/process.cpp',
  'cts/report.cpp',
  'cts/results.cpp',
  'demo/courtyard.cpp',
  'demo/demo.cpp',
  'demo/sheet.cpp',
  glsl_to_spirv.process(
    'demo/shaders/floor.frag',
    'demo/shaders/object.frag',
    'demo/shaders/object.vert',
    'demo/shaders/shadow.vert',
    'demo/shaders/sky.frag',
    'demo/shaders/sky.vert',
  ),
  cpp_args: [
    '-DINSTALL_BIN_DIRECTORY="@0@"'.format(get_option('prefix') / get_option('bindir')),
    '-DINSTALL_DATA_DIRECTORY="@0@"'.format(get_option('prefix') / get_option('datadir')),
  ],
  dependencies: [
    base_room,
    vulkan_client,
    dependency('CLI11'),
    dependency('libxxhash'),
    dependency('nlohmann_json'),
  ],
  override_options: ['optimization=1'],
  install: true,
)

expected_failures = import('fs').copyfile('../tests/conformance/expected-failures.txt',
  install: true,
  install_dir: get_option('datadir') / 'tandem',
)

# All that gets installed, without the tests.
alias_target('product', driver_library, tandem_command, expected_failures)
