suites += {'modular': {'sources': files('../classic/story.c', 'limits.c', 'random.c')}}
