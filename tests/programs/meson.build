# Every test here looks at its pictures through XCB.
if not window_systems['xcb']
  subdir_done()
endif

presenting_needs = [test_support, dependency('xcb')]
presenting_support = declare_dependency(
  link_with: static_library('presenting',
    'presenting.cpp', 'processes.cpp', 'reference.cpp', 'screens.cpp',
    cpp_args: wsi_platforms,
    dependencies: presenting_needs,
    override_options: test_options,
  ),
  dependencies: presenting_needs,
)

program_tests = executable('program_tests',
  'examples_test.cpp',
  'present_modes_test.cpp',
  'surfaces_test.cpp',
  'translators_test.cpp',
  'vulkan_tools_test.cpp',
  cpp_args: [wsi_platforms, '-DEXAMPLES_FOLDER="@0@"'.format(examples_folder)],
  dependencies: [
    presenting_support,
    dependency('x11', required: window_systems['xlib']),
    dependency('wayland-client', required: window_systems['wayland']),
  ],
  override_options: test_options,
)
test('programs', program_tests,
  args: '~[outside]',
  suite: ['programs', 'threads'],
  env: test_environment,
  depends: [driver_library, examples],
  timeout: 600,
)

# Any message from the driver fails these, and so does a finding that is no known fault.
foreach name, settings : {'outside': {}, 'outside-checked': {'TANDEM_CHECK': '1'}}
  test(name, program_tests,
    args: '[outside]',
    # They leak, and one needs faketime, which hangs beside a sanitizer.
    suite: ['outside', 'unsanitized'],
    env: test_environment + settings,
    depends: driver_library,
    timeout: 600,
  )
endforeach
