if not is_variable('presenting_support')
  subdir_done()
endif

guest_tests = executable('guest_tests',
  'guest.cpp',
  'lifetime_test.cpp',
  'limits_test.cpp',
  'neighbours_test.cpp',
  'time_test.cpp',
  dependencies: [group_support, presenting_support, dependency('tbb')],
  override_options: test_options,
)

# A program of its own, since it replaces the allocation functions of its process.
shortage_tests = executable('shortage_tests',
  'guest.cpp',
  'shortage.cpp',
  'shortage_test.cpp',
  dependencies: presenting_support,
  export_dynamic: true,
  override_options: test_options,
)

foreach name, program : {'guest': guest_tests, 'shortage': shortage_tests}
  test(name, program, depends: driver_library, env: test_environment, suite: 'guest', timeout: 600)
endforeach
test('guest-threads', guest_tests, args: '[threads]', env: test_environment, suite: ['threads', 'unsanitized'], timeout: 600)

# A user's own sanitized program, on the ordinary driver.
foreach name, sanitizers : {'address': 'address,undefined', 'thread': 'thread'}
  flags = ['-fsanitize=' + sanitizers, '-fno-sanitize-recover=all']
  if get_option('b_sanitize') == 'none' and meson.get_compiler('cpp').has_multi_link_arguments(flags)
    program = executable('example_with_' + name, '../../examples/split_frame_copy.cpp',
      cpp_args: flags,
      link_args: flags,
      link_with: example_library,
      dependencies: vulkan_client,
      override_options: test_options,
    )
    test('sanitized-program-' + name, tandem_command,
      args: ['run', '--cache=off', '-n3', '--', program],
      env: {'TSAN_OPTIONS': 'suppressions=' + meson.project_source_root() / 'tools/command/tsan.supp'},
      depends: driver_library,
      suite: ['guest', 'unsanitized'],
    )
  endif
endforeach
