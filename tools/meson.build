tools_include = include_directories('.')
# For what goes into libpdevs-app, whose objects must be machine code.
linkable_settings = {'gnu_symbol_visibility': 'hidden', 'pic': true, 'override_options': ['b_lto=false', 'c_std=c11']}

subdir('formats')
subdir('app')
subdir('models')
subdir('load')
subdir('cli')

# `pdevs check` links models to the shared libraries.
command_settings = loader_settings + {'link_depends': libpdevs_app_shared}
pdevs_exe = executable('pdevs', pdevs_main, dependencies: command_dep, kwargs: command_settings)

if mpi_dep.found()
  subdir('mpi')
  pdevs_mpi_exe = executable('pdevs-mpi', pdevs_mpi_main, dependencies: [command_dep, launch_dep],
    kwargs: command_settings)
endif
