suites += {'rule': {'sources': files('plain.c', 'rule_test.c', 'zoo.c') + runs_fixture}}

executable('rule-draws', 'draws_main.c', include_directories: [public_include, kernel_include])

# Never linked: it holds them to the project's warnings.
static_library('shapes', 'shapes.c', include_directories: public_include, c_args: '-DFAST',
  override_options: 'optimization=0')

if sanitizers.length() > 0
  subdir_done()
elif not find_program('c++', required: false).found()
  test('rule-compilers', skip, args: 'no C++ compiler is installed', suite: 'command')
  subdir_done()
endif
zoo_host = static_library('zoo-host', 'plain.c', 'zoo_main.c', include_directories: [public_include, kernel_include])
rule_vectors = executable('rule-vectors', 'vectors_main.c', dependencies: command_dep)
# `.ci/run rules` runs the rest, under every compiler.
test('rule-compilers', find_program('python3'),
  args: ['-B', files('compilers_test.py'), '-v', 'Quick'],
  env: {
    'ZOO_LIBRARIES': zoo_host.full_path() + ':' + libpdevs.get_shared_lib().full_path(),
    'VECTORS': rule_vectors.full_path(),
  },
  depends: [zoo_host, libpdevs.get_shared_lib(), rule_vectors],
  suite: 'command',
  timeout: 600,
)
