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
