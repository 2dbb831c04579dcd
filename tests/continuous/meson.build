suites += {'continuous': {'sources': files('dess.c') + layer_runs}}
