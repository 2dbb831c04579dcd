if not is_variable('bench_dep')
  test('bench', skip, args: 'cJSON is not installed', suite: 'unit')
  subdir_done()
endif

suites += {'bench': {'sources': files('figures_test.c', 'loops_test.c'), 'dependencies': [bench_dep]}}

test('command-bench', find_program('python3'),
  args: ['-B', files('command_test.py'), '-v'],
  env: {'PDEVS_BENCH': bench_exe.full_path()},
  depends: bench_exe,
  suite: 'command',
  timeout: 900,
)
