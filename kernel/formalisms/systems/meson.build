kernel_sources += files(
  'dess.c',
  'dtss.c',
  'grid_dess.c',
  'lockstep.c',
  'method.c',
  'multi_dess.c',
  'multi_dtss.c',
  'names.c',
  'network.c',
  'order.c',
  'resultant.c',
  'system.c',
)
