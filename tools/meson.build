tools_include = include_directories('.')

subdir('formats')
subdir('models')
subdir('cli')

pdevs_exe = executable('pdevs', pdevs_main, dependencies: command_dep, install: true)
