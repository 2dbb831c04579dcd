model_sources += files('traffic.c')
model_names += 'traffic'
