model_sources += files('devstone.c')
model_names += 'devstone'
