kernel_sources += files(
  'check.c',
  'define.c',
  'spec.c',
)
