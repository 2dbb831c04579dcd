kernel_sources += files(
  'affinity.c',
  'barrier.c',
  'lock.c',
  'pool.c',
  'stack.c',
  'topology.c',
  'wait.c',
)
