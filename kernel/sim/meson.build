kernel_sources += files(
  'control.c',
  'inputs.c',
  'part.c',
  'sim.c',
  'state.c',
)
subdir('checkpoint')
