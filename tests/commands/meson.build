foreach name : ['cache', 'command', 'cts', 'demo', 'install', 'settings', 'tooling']
  test(name, system_python,
    args: ['-B', '-m', 'unittest', 'test_' + name],
    workdir: meson.current_source_dir(),
    env: {'BUILD_DIR': meson.project_build_root()},
    depends: [driver_library, tandem_command, bench_program],
    suite: 'commands',
    timeout: 600,
  )
endforeach
