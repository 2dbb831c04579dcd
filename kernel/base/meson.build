# The command has its own copy, since libpdevs exports no private symbol.
safe_file_source = files('safe_file.c')

kernel_sources += safe_file_source + files(
  'arena.c',
  'cgroup.c',
  'error.c',
  'hash.c',
  'key_table.c',
  'memory.c',
  'simd.c',
  'slab.c',
  'sort.c',
  'version.c',
)
