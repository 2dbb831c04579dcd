model_sources += files('gossip.c')
model_names += 'gossip'
