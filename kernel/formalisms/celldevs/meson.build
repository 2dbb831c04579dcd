kernel_sources += files(
  'access.c',
  'cell.c',
  'space.c',
)
