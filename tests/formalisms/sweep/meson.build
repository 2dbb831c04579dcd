suites += {'sweep': {
  'sources': files('rules_test.c') + ripple_fixture,
}}
