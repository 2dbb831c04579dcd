suites += {'engine-multi': {
  'sources': files('cost_test.c', 'early_test.c', 'tiling_test.c'),
}}
