kernel_sources += files(
  'gate.c',
  'modular.c',
  'module.c',
)
