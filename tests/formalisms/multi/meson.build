suites += {'multi': {
  'sources': files('cells_test.c', 'multi_test.c'),
}}
