kernel_sources += files(
  'control.c',
  'inputs.c',
  'part.c',
  'restore.c',
  'save.c',
  'sim.c',
  'state.c',
)
