suites += {'modular': {
  'sources': files('limits_test.c', 'random_test.c') + story_fixture,
}}
