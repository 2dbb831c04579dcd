suites += {'sim': {
  'sources': files('../engine/mesh.c', 'checkpoint_test.c', 'control_test.c', 'host_test.c', 'memory_test.c', 'ranks_test.c',
    'local_view_test.c'),
}}
