model_sources += files('asd.c', 'equations.c', 'spread.c')
model_names += 'asd'
