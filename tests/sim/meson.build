suites += {'sim': {'sources': files('../engine/mesh.c', 'control_test.c')}}
