suites += {'app': {
  'sources': files('names_test.c', 'trace_file_test.c'),
  'dependencies': [command_dep],
}}
