# Tests are many and short, so compiling them takes longer than running them.
test_options = ['optimization=0']

under_vulkan_1_4 = find_program('under_vulkan_1_4')

subdir('support')
subdir('unit')
subdir('api')
subdir('programs')
subdir('model')
subdir('dependencies')
subdir('bench')
subdir('checker')
subdir('guest')
subdir('fuzz')
subdir('commands')

# The other tests use the system's loader and validation layer, however old they are.
foreach name, arguments : {'api': [api_tests, '~[optimizer]'], 'group': [group_tests, '~[.]']}
  test(name + '-vulkan-1.4', under_vulkan_1_4,
    args: arguments,
    depends: driver_library,
    env: test_environment,
    suite: ['api', 'unsanitized'],
    timeout: 600,
  )
endforeach
