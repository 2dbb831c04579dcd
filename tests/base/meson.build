suites += {'base': {
  'sources': files(
    'cgroup_test.c', 'error_test.c', 'hash_test.c', 'heap_test.c', 'key_table_test.c', 'memory_test.c', 'safe_file_test.c',
    'slab_test.c', 'sort_test.c',
  ),
  'dependencies': [dependency('libxxhash')],
}}
