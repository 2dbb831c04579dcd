# The suites of discrete time and of differential equations use it too.
layer_runs = files('runs.c')
suites += {'revised': {'sources': files('revised.c') + layer_runs}}
