subdir('client')

cts_needs = [base_layer, vulkan_client, dependency('libxxhash'), dependency('nlohmann_json')]
cts_runner = declare_dependency(
  link_with: static_library('cts_runner',
    'cts/batches.cpp',
    'cts/cases.cpp',
    'cts/process.cpp',
    'cts/report.cpp',
    'cts/results.cpp',
    'cts/transcript.cpp',
    dependencies: cts_needs,
    override_options: ['optimization=1'],
  ),
  dependencies: cts_needs,
)

tandem_command = executable('tandem',
  'command/info.cpp',
  'command/main.cpp',
  'command/run.cpp',
  'command/supervise.cpp',
  'cts/cts.cpp',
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
  dependencies: [cts_runner, vulkan_client, dependency('CLI11')],
  override_options: ['optimization=1'],
  install: true,
)

expected_failures = import('fs').copyfile('../tests/conformance/expected-failures.txt',
  install: true,
  install_dir: get_option('datadir') / 'tandem',
)

install_data('command/tsan.supp', install_dir: get_option('datadir') / 'tandem')

manual_page = custom_target('manual_page',
  input: ['generate/manual.py', 'command/tandem.1.in'],
  output: 'tandem.1',
  command: [python, '@INPUT@', tandem_command, '@OUTPUT@'],
  install: true,
  install_dir: get_option('mandir') / 'man1',
)

# Writes into the source tree, where tests/commands/test_features.py checks the page.
run_target('features-page',
  command: [python, '-B', files('generate/features.py'), vulkan_registry,
            meson.project_source_root() / 'docs/features.md'],
  depends: driver_library,
  env: {'VK_ICD_FILENAMES': dev_manifest, 'VK_DRIVER_FILES': dev_manifest},
)

# All that gets installed, without the tests.
alias_target('product', driver_library, tandem_command, expected_failures, manual_page)
