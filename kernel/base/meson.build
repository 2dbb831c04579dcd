kernel_sources += files(
  'arena.c',
  'cgroup.c',
  'error.c',
  'hash.c',
  'memory.c',
  'sort.c',
  'version.c',
)
