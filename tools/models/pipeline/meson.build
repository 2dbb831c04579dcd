model_sources += files('pipeline.c')
model_names += 'pipeline'
