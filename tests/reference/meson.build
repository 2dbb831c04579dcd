suites += {'reference': {
  'sources': files(
    'acting.c',
    'agreement_test.c',
    'atomics.c',
    'deadlines_test.c',
    'delays.c',
    'footprint_test.c',
    'grids.c',
    'host.c',
    'multidevs.c',
    'multis.c',
    'protocol_test.c',
    'scarcity_test.c',
    'scenario.c',
    'sweeps.c',
    '../corpus/network.c',
  ),
}}
