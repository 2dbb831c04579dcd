suites += {'engine-atomics': {
  'sources': files('event_list_test.c', 'handover_test.c', 'step_test.c') + mesh_fixture,
}}
subdir('windows')
