suites += {'discrete': {'sources': files('multi_dtss.c', 'network.c') + layer_runs}}
