kernel_include = include_directories('.')
kernel_sources = []

# Each folder uses only those before it.
foreach folder : ['base', 'pool', 'model', 'run', 'engine', 'multi', 'cells', 'sweep', 'celldevs', 'revised', 'classic', 'modular', 'discrete', 'continuous', 'reference', 'sim']
  subdir(folder)
endforeach

libpdevs = both_libraries('pdevs', kernel_sources,
  include_directories: [public_include, kernel_include],
  dependencies: [threads_dep, hwloc_dep, math_dep],
  c_args: ['-fno-semantic-interposition'],
  # Clang leaves a sanitizer's run-time library to the executable.
  link_args: sanitizers.length() > 0 ? ['-Wl,-z,undefs'] : [],
  gnu_symbol_visibility: 'hidden',
  version: meson.project_version(),
  install: true,
)

pdevs_static_dep = declare_dependency(
  link_with: libpdevs.get_static_lib(),
  include_directories: public_include,
  dependencies: [threads_dep, hwloc_dep, math_dep],
)
