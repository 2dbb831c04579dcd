launch_dep = declare_dependency(
  link_with: static_library('pdevs-launch', 'launch.c',
    include_directories: tools_include,
    dependencies: pdevs_mpi_static_dep,
  ),
  include_directories: tools_include,
  dependencies: pdevs_mpi_static_dep,
)
pdevs_mpi_main = files('main.c')
