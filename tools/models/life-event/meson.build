model_sources += files('life_event.c')
model_names += 'life-event'
