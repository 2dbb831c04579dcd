base_test_sources = files(
  'cgroup_test.c', 'elementary_test.c', 'error_test.c', 'heap_test.c', 'key_table_test.c', 'memory_test.c',
  'safe_file_test.c', 'slab_test.c', 'sort_test.c',
)

xxhash_dep = dependency('libxxhash', required: tests_option)
if xxhash_dep.found() and cc.has_header('Random123/philox.h', required: tests_option)
  base_test_sources += files('hash_test.c')
else
  test('base-hash', skip, args: 'libxxhash or Random123 is not installed', suite: 'unit')
endif

suites += {'base': {'sources': base_test_sources, 'dependencies': [xxhash_dep]}}
