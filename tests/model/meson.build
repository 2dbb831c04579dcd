suites += {'model': {'sources': files('build_test.c', 'flatten_test.c', 'grid_test.c', 'members_test.c')}}
