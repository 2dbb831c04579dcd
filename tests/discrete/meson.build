suites += {'discrete': {'sources': files('network.c') + layer_runs}}
