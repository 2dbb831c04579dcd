suites += {'engine-sweep': {
  'sources': files('cost_test.c', 'engine_test.c', 'memory_test.c', 'ranks_test.c') + ripple_fixture,
  'dependencies': [models_dep],
}}
