suites += {'rule': {'sources': files('plain.c', 'rule_test.c', 'zoo.c') + runs_fixture}}
