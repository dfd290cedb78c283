if not is_variable('presenting_support')
  subdir_done()
endif

bug_programs = executable('bugs',
  'access_bugs.cpp',
  'acquire_bugs.cpp',
  'barrier_bugs.cpp',
  'catch.cpp',
  'commands.cpp',
  'host_bugs.cpp',
  'lab.cpp',
  'layout_bugs.cpp',
  'main.cpp',
  'order_bugs.cpp',
  'ownership_bugs.cpp',
  'pass_bugs.cpp',
  'present_bugs.cpp',
  'queue_bugs.cpp',
  'readback_bugs.cpp',
  'shader_bugs.cpp',
  'sharing_bugs.cpp',
  'submission_bugs.cpp',
  'thorough_bugs.cpp',
  'transfer_bugs.cpp',
  'undefined_bugs.cpp',
  dependencies: [group_support, presenting_support],
  override_options: test_options,
)

footprint_tests = executable('footprint_tests', 'footprint_test.cpp',
  dependencies: group_support,
  override_options: test_options,
)
foreach name, settings : {
  'optimized': {'TANDEM_OPTIMIZE': 'always', 'TANDEM_ISA': 'avx2'},
  'baseline': {'TANDEM_OPTIMIZE': 'never'},
}
  test('footprints-' + name, footprint_tests,
    depends: driver_library,
    env: test_environment + settings,
    suite: 'checker',
    timeout: 600,
  )
endforeach

foreach name : ['bugs', 'report']
  test(name, system_python,
    args: ['-B', '-m', 'unittest', 'test_' + name],
    workdir: meson.current_source_dir(),
    env: {
      'BUILD_DIR': meson.project_build_root(),
      'PYTHONPATH': meson.current_source_dir() / '../commands',
    },
    depends: [driver_library, tandem_command, bug_programs, examples],
    suite: 'checker',
    timeout: 600,
  )
endforeach
