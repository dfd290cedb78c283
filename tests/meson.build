subdir('unit')
subdir('api')
subdir('programs')
subdir('bench')
