test('manual-links', find_program('links_test.py'), suite: 'docs')
