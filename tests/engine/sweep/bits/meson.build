suites += {'engine-bits': {'sources': files('bits_test.c') + runs_fixture}}
