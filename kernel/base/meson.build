kernel_sources += files(
  'arena.c',
  'cgroup.c',
  'error.c',
  'hash.c',
  'memory.c',
  'safe_file.c',
  'simd.c',
  'sort.c',
  'version.c',
)
