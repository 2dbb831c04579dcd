suites += {'multi': {'sources': files('multi_test.c', 'tiling_test.c')}}
