# Tests are many and short, so compiling them takes longer than running them.
test_options = ['optimization=0']

subdir('support')
subdir('unit')
subdir('api')
subdir('programs')
subdir('model')
subdir('bench')
subdir('checker')
subdir('guest')
subdir('fuzz')
subdir('commands')
