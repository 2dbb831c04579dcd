sweep_test_sources = files('ripple.c', 'test_engine.c', 'test_ranks.c', 'test_rules.c')
sweep_test_dependencies = []
if is_variable('models_dep')
  sweep_test_sources += files('test_cost.c', 'test_models.c')
  sweep_test_dependencies += models_dep
endif
suites += {'sweep': {'sources': sweep_test_sources, 'dependencies': sweep_test_dependencies}}
