kernel_sources += files(
  'agreement.c',
  'control.c',
  'digest.c',
  'inputs.c',
  'part.c',
  'sim.c',
  'state.c',
)
subdir('checkpoint')
