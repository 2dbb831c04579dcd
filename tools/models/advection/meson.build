model_sources += files('advection.c')
model_names += 'advection'
