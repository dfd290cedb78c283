foreach name : ['cache', 'command', 'cts', 'demo', 'install', 'packages', 'settings', 'tooling']
  test(name, system_python,
    args: ['-B', '-m', 'unittest', 'test_' + name],
    workdir: meson.current_source_dir(),
    env: {'BUILD_DIR': meson.project_build_root()},
    depends: [driver_library, tandem_command, manual_page, bench_program],
    # These do not use the product that is under test.
    suite: name in ['install', 'packages', 'tooling'] ? ['commands', 'unsanitized'] : 'commands',
    timeout: 600,
  )
endforeach
