# The program `conformance` is made of this and main.c.
corpus_dep = declare_dependency(
  link_with: static_library('corpus',
    files('atomics.c', 'build.c', 'command.c', 'multis.c', 'network.c', 'replay.c', 'trace.c'),
    include_directories: [public_include, include_directories('..')],
  ),
  include_directories: include_directories('..'),
)

suites += {'corpus': {
  'sources': files('corpus_test.c'),
  'dependencies': [corpus_dep],
  'c_args': ['-DCASES="@0@"'.format(meson.current_source_dir() / 'cases')],
}}
