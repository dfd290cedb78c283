foreach name : ['cache', 'command', 'cts', 'demo', 'features', 'install', 'packages', 'settings',
                'tooling']
  test(name, system_python,
    args: ['-B', '-m', 'unittest', 'test_' + name],
    workdir: meson.current_source_dir(),
    env: {'BUILD_DIR': meson.project_build_root(), 'VULKAN_REGISTRY': vulkan_registry},
    depends: [driver_library, tandem_command, manual_page, bench_program],
    # These do not use the product that is under test, or load it into Python, which leaks.
    suite: (name in ['features', 'install', 'packages', 'tooling'] ? ['commands', 'unsanitized']
                                                                   : 'commands'),
    timeout: 600,
  )
endforeach
