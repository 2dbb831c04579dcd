suites += {'revised': {
  'sources': files('revised_test.c') + runs_fixture,
}}
