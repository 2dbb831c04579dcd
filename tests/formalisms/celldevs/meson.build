suites += {'celldevs': {
  'sources': files('delay_test.c', 'space_test.c'),
}}
