suites += {'classic': {
  'sources': files('collision_test.c', 'memory_test.c', 'multidevs_test.c', 'network_test.c') + story_fixture,
}}
