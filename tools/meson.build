tools_include = include_directories('.')

subdir('formats')
subdir('models')
subdir('app')
subdir('cli')

pdevs_exe = executable('pdevs', pdevs_main, dependencies: command_dep, install: true)

if mpi_dep.found()
  subdir('mpi')
  pdevs_mpi_exe = executable('pdevs-mpi', pdevs_mpi_main, dependencies: [command_dep, launch_dep], install: true)
endif
