suites += {'run': {'sources': files('fault_test.c', 'grain_test.c', 'random_test.c')}}
