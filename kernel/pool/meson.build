kernel_sources += files(
  'barrier.c',
  'lock.c',
  'pool.c',
  'topology.c',
  'wait.c',
)
