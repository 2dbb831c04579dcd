kernel_include = include_directories('.')
kernel_sources = []

# Each folder uses only those before it, and the reference simulators never use the engine. The CI stage
# `layers` reads this list.
layers = ['base', 'pool', 'model', 'run', 'formalisms', 'engine', 'reference', 'sim']
foreach folder : layers
  subdir(folder)
endforeach

kernel_dependencies = [threads_dep, hwloc_dep, math_dep]
asserts = get_option('asserts').enabled() or (get_option('asserts').auto() and sanitizers.length() > 0)
library_settings = {
  'include_directories': [public_include, kernel_include],
  'c_args': ['-fno-semantic-interposition'] + (asserts ? ['-DPDEVS_ASSERTS'] : []),
  # Clang leaves a sanitizer's run-time library to the executable.
  'link_args': sanitizers.length() > 0 ? ['-Wl,-z,undefs'] : [],
  'gnu_symbol_visibility': 'hidden',
  # A subproject would otherwise get its parent's standard.
  'override_options': ['c_std=c11'],
  'version': meson.project_version(),
  'install': true,
}

libpdevs = both_libraries('pdevs', kernel_sources, dependencies: kernel_dependencies, kwargs: library_settings)

pdevs_static_dep = declare_dependency(
  link_with: libpdevs.get_static_lib(),
  include_directories: public_include,
  dependencies: kernel_dependencies,
  variables: {'fortran_module': fortran_module_path},
)
pdevs_shared_dep = declare_dependency(
  link_with: libpdevs.get_shared_lib(),
  include_directories: public_include,
  variables: {'fortran_module': fortran_module_path},
)
pdevs_dep = get_option('default_library') == 'static' ? pdevs_static_dep : pdevs_shared_dep
meson.override_dependency('pdevs', pdevs_dep)

if mpi_dep.found()
  subdir('mpi')
endif
