# What lets other builds find the installed libraries.
pkgconfig = import('pkgconfig')
pkgconfig.generate(libpdevs,
  description: 'A multithreaded simulation kernel for Parallel DEVS and multiPDEVS',
  variables: {'fortran_module': '${includedir}/pdevs/pdevs.f90'},
)
if mpi_dep.found()
  # The host brings MPI itself, usually through mpicc.
  pkgconfig.generate(
    name: 'pdevs-mpi',
    description: 'The MPI transport of pdevs',
    libraries: ['-L${libdir}', '-lpdevs-mpi'],
    requires: 'pdevs = ' + meson.project_version(),
  )
endif

# The CMake files find the rest from their own place, so that an installed tree can be moved.
# Meson keeps a folder relative unless it lies outside the prefix.
headers = get_option('prefix') / get_option('includedir')
if not fs.is_absolute(get_option('libdir')) and not fs.is_absolute(get_option('includedir'))
  headers = get_option('includedir')
  foreach part : get_option('libdir').split('/')
    headers = '..' / headers
  endforeach
endif
foreach name : ['pdevsConfig.cmake', 'pdevsConfigVersion.cmake']
  configure_file(
    input: name + '.in',
    output: name,
    format: 'cmake@',
    configuration: {
      'VERSION': meson.project_version(),
      'MAJOR': meson.project_version().split('.')[0],
      'HEADERS_FROM_LIBRARIES': headers,
      'WITH_MPI': mpi_dep.found().to_string(),
    },
    install_dir: get_option('libdir') / 'cmake/pdevs',
  )
endforeach
