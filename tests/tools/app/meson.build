suites += {'app': {
  'sources': files('names_test.c'),
  'dependencies': [command_dep],
}}
