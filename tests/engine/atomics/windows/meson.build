suites += {'engine-windows': {
  'sources': files('window_test.c') + senders_fixture,
}}
