model_sources += files('activities.c', 'events.c', 'processes.c', 'queue.c')
model_names += 'queue'
