suites += {'systems': {
  'sources': files('dess_test.c', 'grid_rates_test.c', 'lookup_test.c', 'multi_dess_test.c',
    'multi_dtss_test.c', 'network_test.c') + runs_fixture,
}}
