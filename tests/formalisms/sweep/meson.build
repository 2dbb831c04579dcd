suites += {'sweep': {
  'sources': files('rules_test.c', 'shared_test.c') + ripple_fixture,
}}
