kernel_sources += files(
  'arena.c',
  'cgroup.c',
  'error.c',
  'hash.c',
  'key_table.c',
  'memory.c',
  'safe_file.c',
  'simd.c',
  'slab.c',
  'sort.c',
  'version.c',
)
