group_support = declare_dependency(
  link_with: static_library('group_support', 'group.cpp',
    dependencies: test_support,
    override_options: test_options,
  ),
  dependencies: test_support,
)

group_tests = executable('group_tests',
  'areas_test.cpp',
  'commands_test.cpp',
  'dependencies_test.cpp',
  'external_test.cpp',
  'hardware_test.cpp',
  'memory_test.cpp',
  'misuse_test.cpp',
  'sparse_test.cpp',
  'submission_test.cpp',
  'sync_test.cpp',
  dependencies: group_support,
  override_options: test_options,
)

test('group', group_tests, args: '~[races]~[.]', env: test_environment, suite: ['api', 'threads'], timeout: 600)
# Their devices race on purpose.
test('group-races', group_tests, args: '[races]', env: test_environment, suite: 'api', timeout: 600)
