kernel_sources += files(
  'restore.c',
  'save.c',
)
