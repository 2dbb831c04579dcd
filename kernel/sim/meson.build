kernel_sources += files(
  'agreement.c',
  'control.c',
  'inputs.c',
  'part.c',
  'sim.c',
  'state.c',
)
subdir('checkpoint')
