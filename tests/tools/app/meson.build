suites += {'app': {
  'sources': files('definition_test.c', 'names_test.c', 'trace_file_test.c'),
  'dependencies': [command_dep],
}}
