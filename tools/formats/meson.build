formats_sources = files(
  'binary.c',
  'csv.c',
  'csv_days.c',
  'csv_header.c',
  'csv_record.c',
  'date.c',
  'image.c',
  'number.c',
  'pattern.c',
  'pattern_read.c',
  'problem.c',
  'quote.c',
  'raster_read.c',
  'raster_write.c',
  'replace.c',
  'rule.c',
  'text.c',
  'unpack.c',
  'vtk.c',
)
formats_dependencies = [dependency('zlib'), dependency('libpng'), math_dep]

formats_objects = static_library('pdevs-formats', formats_sources, safe_file_source,
  include_directories: [tools_include, kernel_include],
  dependencies: formats_dependencies,
  kwargs: linkable_settings,
)
formats_dep = declare_dependency(
  link_with: formats_objects,
  include_directories: tools_include,
  dependencies: formats_dependencies,
)
