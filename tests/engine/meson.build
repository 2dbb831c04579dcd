suites += {'engine': {'sources': files('event_list_test.c', 'handover_test.c', 'mesh.c', 'step_test.c')}}
