suites += {'continuous': {'sources': files('dess.c', 'multi_dess.c') + layer_runs}}
