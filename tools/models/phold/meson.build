model_sources += files('phold.c')
model_names += 'phold'
