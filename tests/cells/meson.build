suites += {'cells': {'sources': files('cells_test.c')}}
