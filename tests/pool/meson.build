suites += {'pool': {
  'sources': files('barrier_test.c', 'placement_test.c', 'threads_test.c'),
  'dependencies': [declare_dependency(link_args: '-Wl,--wrap=pthread_create')],
}}
