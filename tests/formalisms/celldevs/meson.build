suites += {'celldevs': {
  'sources': files('delay_test.c', 'neighbours_test.c', 'space_test.c'),
  'c_args': ['-DIRREGULAR_CHECKPOINT="@0@"'.format(meson.current_source_dir() / 'irregular.ckpt')],
}}
