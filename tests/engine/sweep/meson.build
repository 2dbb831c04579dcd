suites += {'engine-sweep': {
  'sources': ripple_fixture + files(
    'burst_test.c',
    'cost_test.c',
    'engine_test.c',
    'memory_test.c',
    'ranks_test.c',
  ),
  'dependencies': [models_dep],
}}
subdir('bits')
