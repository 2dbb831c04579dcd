# What lets other builds find the installed libraries.
pkgconfig = import('pkgconfig')
pkgconfig_settings = {
  'name': 'pdevs',
  'description': 'A multithreaded simulation kernel for Parallel DEVS and multiPDEVS',
  'variables': {'fortran_module': '${includedir}/pdevs/pdevs.f90'},
}

# With --static, pkg-config adds what a static hwloc needs. Debian's asks for -ludev without installing it, so
# there only the shared hwloc can be linked, and the file names that one.
hwloc_links_statically = true
pkgconfig_program = find_program('pkg-config', required: false)
if pkgconfig_program.found()
  hwloc_flags = run_command(pkgconfig_program, '--static', '--libs', 'hwloc', check: false).stdout().split()
  hwloc_links_statically = cc.links('int main(void) { return 0; }', args: hwloc_flags, name: 'static flags of hwloc')
endif
if hwloc_links_statically
  pkgconfig.generate(libpdevs, kwargs: pkgconfig_settings)
else
  hwloc_flags = run_command(pkgconfig_program, '--libs', 'hwloc', check: true).stdout().split()
  pkgconfig.generate(
    libraries: ['-L${libdir}', '-lpdevs'],
    libraries_private: hwloc_flags + ['-pthread', '-lm'],
    kwargs: pkgconfig_settings,
  )
endif
if mpi_dep.found()
  # The host brings MPI itself, usually through mpicc.
  pkgconfig.generate(
    name: 'pdevs-mpi',
    description: 'The MPI transport of pdevs',
    libraries: ['-L${libdir}', '-lpdevs-mpi'],
    requires: 'pdevs = ' + meson.project_version(),
  )
endif
if tools_option.allowed()
  pkgconfig.generate(
    name: 'pdevs-app',
    description: 'A pdevs model as a command, with options, outputs and checkpoints',
    libraries: ['-L${libdir}', '-lpdevs-app', '-lm'],
    requires: 'pdevs = ' + meson.project_version(),
    libraries_private: ['-lpng', '-lz'],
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
      'WITH_APP': tools_option.allowed().to_string(),
      'WITH_MPI': mpi_dep.found().to_string(),
    },
    install_dir: get_option('libdir') / 'cmake/pdevs',
  )
endforeach
