kernel_sources += files(
  'component.c',
  'define.c',
  'define_cells.c',
  'spec.c',
)
