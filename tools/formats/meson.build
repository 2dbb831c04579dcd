formats_sources = files(
  'number.c',
  'problem.c',
  'replace.c',
  'text.c',
  'unpack.c',
)
formats_dependencies = [dependency('zlib'), dependency('libpng'), math_dep]

formats_dep = declare_dependency(
  link_with: static_library('pdevs-formats', formats_sources,
    include_directories: tools_include,
    dependencies: formats_dependencies,
  ),
  include_directories: tools_include,
  dependencies: formats_dependencies,
)
