suites += {'engine': {'sources': files('event_list_test.c', 'mesh.c', 'step_test.c')}}
