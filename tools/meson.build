tools_include = include_directories('.')

subdir('formats')
subdir('models')
subdir('cli')
