kernel_sources += files(
  'access.c',
  'cell.c',
  'define.c',
  'irregular.c',
)
