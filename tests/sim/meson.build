suites += {'sim': {
  'sources': files(
    '../engine/mesh.c', 'checkpoint_test.c', 'control_test.c', 'everything.c', 'host_test.c', 'local_view_test.c',
    'memory_test.c', 'ranks_test.c', 'released_test.c',
  ),
  'c_args': ['-DRELEASED_CHECKPOINTS="@0@"'.format(meson.current_source_dir() / 'checkpoints')],
}}
