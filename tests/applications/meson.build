suites += {'applications': {
  'sources': files('csv_test.c', 'models_test.c'),
  'c_args': ['-DDATA_FOLDER="@0@"'.format(meson.current_source_dir() / 'data')],
  'dependencies': [models_dep],
}}
