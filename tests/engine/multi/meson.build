suites += {'engine-multi': {
  'sources': files('tiling_test.c'),
}}
