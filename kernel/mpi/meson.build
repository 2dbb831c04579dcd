libpdevs_mpi = both_libraries('pdevs-mpi', 'endpoint.c', 'transport.c',
  dependencies: mpi_dep,
  kwargs: library_settings,
)

pdevs_mpi_static_dep = declare_dependency(
  link_with: libpdevs_mpi.get_static_lib(),
  dependencies: [mpi_dep, pdevs_static_dep],
)
pdevs_mpi_shared_dep = declare_dependency(
  link_with: libpdevs_mpi.get_shared_lib(),
  dependencies: [mpi_dep, pdevs_shared_dep],
)
pdevs_mpi_dep = get_option('default_library') == 'static' ? pdevs_mpi_static_dep : pdevs_mpi_shared_dep
meson.override_dependency('pdevs-mpi', pdevs_mpi_dep)
