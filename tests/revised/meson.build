# The suites of discrete time and of differential equations use it too.
layer_runs = files('runs.c')
suites += {'revised': {'sources': files('revised.c') + layer_runs}}
if is_variable('models_dep')
  suites += {'layer-models': {'sources': files('models.c'), 'dependencies': [models_dep]}}
endif
